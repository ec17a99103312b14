"""The demo's pretend house: helpers for its things, their indicators, and a sunrise."""

from dataclasses import dataclass, field
from typing import Any

# The board that shows the indicators.
STATUS_ADDRESS = 0x40


@dataclass(frozen=True)
class Thing:
    """A helper that stands for something in a house, and how the LEDs show it."""

    name: str
    icon: str
    modules: slice
    effect: str
    color: tuple[int, int, int] | None
    priority: int
    # The helper's domain and its settings.
    domain: str = "input_boolean"
    settings: dict[str, Any] = field(default_factory=dict)
    # The rule's kind, and the answers for that.
    kind: str = "state"
    answers: dict[str, Any] = field(default_factory=lambda: {"states": ["on"]})

    @property
    def key(self) -> str:
        """Return the ID of its helper."""
        return self.name.lower().replace(" ", "_")

    @property
    def switch(self) -> str:
        """Return the entity ID of its helper."""
        return f"{self.domain}.{self.key}"


# Their modules overlap, so that they compete.
THINGS = (
    Thing(
        name="Alarm",
        icon="mdi:alarm-light",
        modules=slice(None),
        effect="off",
        color=(255, 0, 0),
        priority=90,
        domain="input_select",
        settings={"options": ["Disarmed", "Armed", "Pending", "Triggered"]},
        kind="table",
        answers={
            "looks": [
                {"states": ["Triggered"], "effect": "blink"},
                {"states": ["Pending"], "effect": "breathe", "color": [255, 160, 0]},
                {"states": ["Armed"], "priority": 5, "brightness": 150},
            ]
        },
    ),
    Thing("Door open", "mdi:door-open", slice(0, 2), "off", (0, 90, 255), 50),
    Thing(
        "Washer done", "mdi:washing-machine", slice(1, 4), "breathe", (0, 255, 0), 20
    ),
    Thing(
        "Humidity",
        "mdi:water-percent",
        slice(4, 6),
        "beacon",
        (0, 255, 255),
        40,
        "input_number",
        {
            "min": 0,
            "max": 100,
            "step": 1,
            "mode": "slider",
            "unit_of_measurement": "%",
        },
        "condition",
        {
            "conditions": [
                {
                    "condition": "numeric_state",
                    "entity_id": "input_number.humidity",
                    "above": 70,
                }
            ]
        },
    ),
    Thing(
        "Tea timer",
        "mdi:tea",
        slice(None),
        "off",
        None,
        10,
        "timer",
        {"duration": "0:00:20"},
        "value",
        {"style": "gauge"},
    ),
    Thing(
        "Doorbell",
        "mdi:doorbell",
        slice(None),
        "chase",
        (255, 255, 255),
        70,
        "input_button",
        kind="event",
        answers={
            "triggers": [{"trigger": "state", "entity_id": "input_button.doorbell"}],
            "duration": {"seconds": 5},
        },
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
