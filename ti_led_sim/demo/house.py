"""The demo's pretend house: things with switches, their indicators, and a sunrise."""

from dataclasses import dataclass

# The board that shows the indicators.
STATUS_ADDRESS = 0x40


@dataclass(frozen=True)
class Thing:
    """A switch that stands for something in a house, and how the LEDs show it."""

    name: str
    icon: str
    modules: slice
    effect: str
    color: tuple[int, int, int]
    priority: int

    @property
    def key(self) -> str:
        """Return the ID of its switch."""
        return self.name.lower().replace(" ", "_")

    @property
    def switch(self) -> str:
        """Return the entity ID of its switch."""
        return f"input_boolean.{self.key}"


# Their modules overlap, so that they compete.
THINGS = (
    Thing("Alarm", "mdi:alarm-light", slice(None), "blink", (255, 0, 0), 90),
    Thing("Door open", "mdi:door-open", slice(0, 2), "off", (0, 90, 255), 50),
    Thing(
        "Washer done", "mdi:washing-machine", slice(1, 4), "breathe", (0, 255, 0), 20
    ),
)

SUNRISE = "script.sunrise"
SCRIPTS = """\
sunrise:
  alias: Sunrise in a minute
  icon: mdi:weather-sunset-up
  sequence:
    - action: light.turn_off
      target:
        entity_id: [light.lp5813, light.lp5861]
    - action: light.turn_on
      target:
        entity_id: [light.lp5813_led_a, light.lp5861]
      data:
        effect: "off"
        color_temp_kelvin: 3000
        brightness: 255
        transition: 60
"""
