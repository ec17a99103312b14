"""Steady light: colour, dimming, and the main light."""

from random import Random
import threading

from homeassistant.helpers import entity_registry as er
import pytest
from pytest import approx

from custom_components.ti_led.driver.board.models import MODELS

from ..rig import BLUE, GREEN, RED, WHITE, linear

pytestmark = pytest.mark.both_interfaces


async def test_red_on_led_a_lights_a1_alone(rig, lp5813):
    await rig.on("light.lp5813_led_a", rgb_color=RED)
    assert lp5813.chip.light() == {"A1": approx(5 / 4)}
    assert lp5813.chip.peak() == approx(5)
    await rig.off("light.lp5813_led_a")
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize("model", MODELS)
async def test_each_colour_lights_its_own_channel(rig, model):
    device = await rig.add(model)
    if model in ("lp5810", "lp5811"):
        for output in range(4):
            color = [255 * (n == output) for n in range(4)]
            await rig.on(device.lights, rgbw_color=color)
            assert device.chip.light() == {f"OUT{output}": approx(5)}
        return
    modules = 4 if model in ("lp5812", "lp5813") else len(device.chip.names) // 3
    assert len(device.lights) == modules
    for module, light in enumerate(device.lights):
        for color, name in zip(
            (RED, GREEN, BLUE), device.channels(module), strict=True
        ):
            await rig.on(light, rgb_color=color)
            assert device.chip.light() == {name: approx(device.full)}
        await rig.off(light)


@pytest.mark.parametrize("model", ["lp5813", "lp5811", "lp5009"])
async def test_entities(rig, model, snapshot):
    device = await rig.add(model)
    await rig.on(device.lights[0], rgb_color=(255, 128, 0), brightness=100)
    registry = er.async_get(rig.hass)
    for key, entity_id in device.entities.items():
        entity = registry.async_get(entity_id)
        described = (key, entity.entity_category, rig.hass.states.get(entity_id))
        assert described == snapshot(name=entity_id)


@pytest.mark.parametrize("color", [WHITE, RED, (255, 128, 10)])
async def test_every_level_is_brighter_than_the_last(rig, device, color):
    totals = [0]
    for brightness in range(1, 256):
        await rig.on(device.lights[0], rgb_color=color, brightness=brightness)
        totals.append(sum(device.rgb()))
    assert totals == sorted(totals)
    # At 5 mA an LP581x's current has only 50 steps, and two levels meet.
    assert len(set(totals[1:])) >= (254 if device.chip.model == "lp5813" else 255)
    assert totals[1] > 0
    assert totals[128] == approx(sum(linear(color, 128)), rel=0.02)


async def test_colours_stay_true_when_dim(rig, device):
    random = Random(1)
    colors = [(255, low, low) for low in range(0, 60, 3)]
    colors += [
        random.sample([255, *random.choices(range(256), k=2)], 3) for _ in range(40)
    ]
    for color in colors:
        wanted = linear(color)
        for brightness in (20, 21, 22, 25, 33, 60, 128, 255):
            await rig.on(device.lights[0], rgb_color=color, brightness=brightness)
            light = device.rgb()
            shares = [value / sum(light) for value in light]
            assert shares == approx([v / sum(wanted) for v in wanted], abs=0.03)


async def test_a_dark_colour_is_dimmer_but_never_out(rig, device):
    await rig.on(device.lights[0], rgb_color=(128, 0, 0))
    assert device.rgb() == approx(linear((128, 0, 0)), abs=0.003)
    await rig.on(device.lights[0], rgb_color=(1, 0, 0), brightness=1)
    assert 0 < device.rgb()[0] < 0.001


async def test_black_is_off_and_keeps_the_colour(rig, device):
    await rig.on(device.lights[0], rgb_color=BLUE)
    await rig.on(device.lights[0], rgb_color=(0, 0, 0))
    assert (rig.state(device.lights[0]), device.chip.light()) == ("off", {})
    await rig.on(device.lights[0])
    assert device.rgb() == approx([0, 0, 1])


@pytest.mark.parametrize("layout", ["single", "rgbw"])
async def test_lights_that_share_a_brightness_register(rig, layout):
    device = await rig.add("lp5012", layout=layout)
    await rig.on(device.lights[1])
    (neighbour,) = device.chip.light().items()
    totals = []
    for brightness in range(1, 256):
        await rig.on(device.lights[0], brightness=brightness)
        light = device.chip.light()
        assert light.pop(neighbour[0]) == neighbour[1]
        totals.append(sum(light.values()))
    assert totals[0] > 0
    assert totals == sorted(totals)


async def test_no_flash_between_two_writes(rig, device):
    device.chip.fit_leds("grb" if device.chip.model == "lp5813" else "rgb")
    random = Random(2)
    for _ in range(80):
        before = device.chip.light()
        with device.every_byte(device.chip.light) as between:
            await rig.on(
                random.choice([device.main, *device.lights[:2]]),
                rgb_color=random.choices(range(256), k=3),
                brightness=random.choice([0, 1, 30, 90, 190, 200, 255]),
            )
        after = device.chip.light()
        for name, value in (item for light in between for item in light.items()):
            assert value <= max(before.get(name, 0), after.get(name, 0)) + 1e-9


@pytest.mark.parametrize("current", [0.2, 4.9, 12.6, 25.5, 26, 50])
@pytest.mark.parametrize("model", ["lp5813", "lp5861", "lp5868t"])
async def test_the_current_is_reached_and_never_exceeded(rig, model, current):
    device = await rig.add(model, current=50)
    await rig.on(device.main)
    await device.configure(current=0.3)
    with device.every_byte(device.chip.peak) as peaks:
        await device.configure(current=current)
        await rig.on(device.lights[0], effect="blink")
    assert max(peaks) <= max(current, 0.3) + 1e-9
    assert current - 0.2 <= device.chip.peak() <= current + 1e-9


async def test_white_balance(rig, device):
    await device.configure(white_balance={"green": 50, "blue": 80})
    await rig.on(device.lights[0], rgb_color=WHITE)
    assert device.rgb() == approx([1, 0.5, 0.8], abs=0.01)
    await rig.on(device.lights[0], effect="blink")
    assert device.rgb() == approx([1, 0.5, 0.8], abs=0.01)
    await rig.on(device.lights[0], effect="off", transition=1)
    assert device.rgb() == approx([1, 0.5, 0.8], abs=0.01)


async def test_the_main_light_reports_as_a_group(rig, device):
    assert rig.state(device.main) == "off"
    await rig.on(device.lights[0], rgb_color=RED, brightness=200)
    await rig.on(device.lights[1], rgb_color=BLUE, brightness=100)
    main = rig.attributes(device.main)
    assert (main["rgb_color"], main["brightness"]) == ((127, 0, 127), 150)
    assert main["group_entities"] == device.lights

    await rig.on(device.main, rgb_color=GREEN, brightness=255)
    for module, light in enumerate(device.lights):
        assert device.rgb(module) == approx([0, 1, 0])
        assert rig.state(light) == "on"
    await rig.off(device.main)
    assert device.chip.light() == {}


async def test_no_bus_io_on_the_event_loop(rig, monkeypatch):
    threads, ioctl = set(), rig.kernel.ioctl

    def spy(*args):
        threads.add(threading.current_thread())
        return ioctl(*args)

    monkeypatch.setattr(rig.kernel, "ioctl", spy)
    device = await rig.add("lp5813")
    await rig.on(device.main, effect="comet", transition=0.2)
    await device.press("self_test")
    await rig.hass.config_entries.async_remove(device.entry.entry_id)
    assert threads
    assert threading.current_thread() not in threads
