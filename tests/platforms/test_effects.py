"""The built-in effects, on the engine and on the host."""

import asyncio
from itertools import pairwise, product
from random import Random

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest
from pytest import approx

from ..rig import ACROSS_EFFECTS, BLUE, GREEN, MODULE_EFFECTS, RED, WHITE, writes

pytestmark = pytest.mark.both_interfaces


@pytest.mark.parametrize("effect", MODULE_EFFECTS)
async def test_module_effects_run_on_the_engine(rig, lp5813, effect):
    await rig.on(lp5813.lights[0], effect=effect, rgb_color=RED)
    with lp5813.traffic() as traffic:
        samples = await lp5813.watch(20, step=0.07)
    assert not writes(traffic)
    reds = [red for red, _, _ in samples]
    assert max(reds) > 95
    assert min(reds) < 70
    assert rig.attributes(lp5813.lights[0])["effect"] == effect


@pytest.mark.parametrize("effect", MODULE_EFFECTS)
@pytest.mark.parametrize(("model", "current"), [("lp5813", 5), ("lp5811", 30)])
async def test_they_fit_at_any_colour_and_brightness(rig, model, current, effect):
    light = (await rig.add(model, current=current)).lights[0]
    random = Random(3)
    colors = [WHITE, (255, 140, 20), (60, 0, 9), random.choices(range(256), k=3)]
    for color, brightness in product(colors, (1, 9, 70, 128, 196, 255)):
        response = await rig.play(
            light, effect=effect, color=color, brightness=brightness
        )
        assert response[light]["played_by"] == "chip", (color, brightness)


@pytest.mark.parametrize("effect", MODULE_EFFECTS + ACROSS_EFFECTS)
async def test_effects_look_alike_on_every_family(rig, effect):
    devices = [await rig.add("lp5813")]
    devices += [await rig.add(model, count=4) for model in ("lp5861", "lp5036")]
    mains = [device.main for device in devices]
    response = await rig.play(mains, effect=effect, color=(255, 120, 0), brightness=200)
    period = response[mains[1]]["period"]
    assert response[mains[0]]["period"] == approx(period, rel=0.05)
    ranges = []
    for device in devices:
        samples = await device.watch(period, step=0.01, module=1)
        reds = [red for red, _, _ in samples]
        ranges.append([min(reds), sum(reds) / len(reds), max(reds)])
    assert ranges[0] == approx(ranges[1], abs=5)
    assert ranges[2] == approx(ranges[1], abs=2)


@pytest.mark.parametrize("count", [2, 3, 12, 36])
async def test_no_effect_flashes_more_than_three_times_a_second(rig, count):
    device = await rig.add("lp5036", layout="single", count=count)
    for effect in MODULE_EFFECTS + ACROSS_EFFECTS:
        await rig.on(device.main, effect=effect)
        # A flash is a rise by a tenth of full light, after a fall by as much.
        flashes, low, high = [], 0, None
        for frame in range(250):
            await asyncio.sleep(0.02)
            light = device.chip.light().get("OUT1", 0) / 5
            if high is None and light > (low := min(low, light)) + 0.1:
                flashes.append(frame)
                high = light
            elif high is not None and light < (high := max(high, light)) - 0.1:
                low, high = light, None
        assert all(d - a >= 50 for a, d in zip(flashes, flashes[3:], strict=False)), (
            effect
        )


@pytest.mark.parametrize("at_once", [False, True])
async def test_four_modules_each_do_something_different(rig, lp5813, at_once):
    lp5813.chip.patterns_act_at_once = at_once
    a, b, c, d = lp5813.lights
    await rig.on(a, effect="blink", rgb_color=GREEN)
    await rig.on(b, effect="police")
    await rig.on(c, effect="rainbow")
    await rig.on(d, rgb_color=BLUE)
    await asyncio.sleep(0.6)
    assert lp5813.rgb(0) == [0, 0, 0]
    assert lp5813.rgb(1) == approx([0, 0, 1])
    assert all(lp5813.rgb(2)[:2])
    assert lp5813.rgb(3) == approx([0, 0, 1])

    started = lp5813.chip.started
    await rig.on(d, rgb_color=RED, brightness=9, transition=0.5)
    await asyncio.sleep(1)
    await rig.off(d)
    assert lp5813.chip.started == started

    await rig.on(b, effect="off", rgb_color=RED)
    assert lp5813.chip.started > started
    assert lp5813.rgb(0) == approx([0, 1, 0])
    assert lp5813.rgb(1) == approx([1, 0, 0])


async def test_a_changed_pattern_is_written_then_updated_then_started(rig, lp5813):
    a, b, c, _ = lp5813.lights
    await rig.on([a, b], effect="blink", rgb_color=RED)
    await rig.on(c, rgb_color=BLUE)
    with (
        lp5813.traffic() as traffic,
        lp5813.every_byte(lambda: (lp5813.rgb(1)[0], lp5813.rgb(2)[2])) as neighbours,
    ):
        await rig.on(a, rgb_color=GREEN)
    assert lp5813.rgb(0) == approx([0, 1, 0])
    assert [t.written.hex() for t in traffic[-3:-1]] == ["1055", "11ff"]
    # The chip stops every pattern for an update: here for one transfer, and no longer.
    *before, updated, started = neighbours
    assert (set(before), updated, started) == ({(1, 1)}, (0, 1), (1, 1))


async def test_what_keeps_an_effect_and_what_ends_it(rig, device):
    light = device.lights[0]

    async def effect_after(**data):
        await rig.on(light, **data)
        return rig.attributes(light)["effect"]

    assert await effect_after(effect=" Double BLINK") == "double_blink"
    assert await effect_after(rgb_color=RED, brightness=99) == "double_blink"
    assert await effect_after(effect="rainbow") == "rainbow"
    assert await effect_after(brightness=255) == "rainbow"
    assert await effect_after(rgb_color=BLUE) == "off"
    await rig.on(light, effect="blink")
    await rig.off(light)
    assert await effect_after() == "off"
    assert all(seen == approx([0, 0, 100]) for seen in await device.watch(2, step=0.3))


async def test_an_unknown_effect_changes_nothing(rig):
    device = await rig.add("lp5811")
    for effect in ("sparkle", "chase", "custom"):
        with pytest.raises(ServiceValidationError, match=f"no effect named '{effect}'"):
            await rig.on(device.lights[0], effect=effect)
    assert (rig.state(device.lights[0]), device.chip.light()) == ("off", {})


def lit_modules(device):
    return [m for m in range(len(device.lights)) if max(device.rgb(m)) > 0.9]


async def test_a_chase_travels_and_goes_on_without_a_module(rig, device):
    count = len(device.lights)
    period = (await rig.play(device.main, effect="chase", color=RED))[device.main][
        "period"
    ]

    async def lap():
        order = []
        for _ in range(count):
            await asyncio.sleep(period / count / 2)
            order.append(lit_modules(device))
            await asyncio.sleep(period / count / 2)
        return order

    assert await lap() == [[module] for module in range(count)]
    await rig.on(device.lights[1], rgb_color=BLUE)
    assert await lap() == [sorted({module, 1}) for module in range(count)]
    assert rig.attributes(device.lights[1])["effect"] == "off"
    assert rig.attributes(device.main)["effect"] == "chase"


@pytest.mark.parametrize("effect", ["chase", "comet", "scanner", "wipe"])
async def test_travelling_effects_stay_in_step_on_the_engine(rig, lp5813, effect):
    chip, random = lp5813.chip, Random(4)
    chip.time_codes = [time * random.uniform(0.97, 1.03) for time in chip.time_codes]
    response = await rig.play(lp5813.main, effect=effect, color=(255, 90, 0))
    assert response[lp5813.main]["played_by"] == "chip"
    periods = [animation.period for animation in chip.animations.values()]
    assert periods == approx([periods[0]] * 12, abs=1e-12)


async def test_a_scanner_turns_round(rig, device):
    await rig.on(device.main, effect="scanner")
    path = []
    for _ in range(100):
        await asyncio.sleep(0.0501)
        path += [module for module in lit_modules(device) if path[-1:] != [module]]
    assert {abs(b - a) for a, b in pairwise(path)} == {1}
    assert path.count(0) > 1
    assert max(path) == len(device.lights) - 1


@pytest.mark.parametrize("effect", ["off", "breathe", "comet"])
async def test_a_scene_restores_the_whole_device(rig, device, effect):
    assert await async_setup_component(rig.hass, "scene", {})
    await rig.hass.async_block_till_done()
    everything = [*device.lights, device.main]
    await rig.on(device.main, effect=effect, rgb_color=GREEN, brightness=200)
    await rig.on(device.lights[0], effect="off", rgb_color=RED, brightness=50)
    await rig.play(device.lights[1], steps=[{"hold": 1}, {"hold": 1, "color": "red"}])
    await rig.off(device.lights[2])
    before = [rig.attributes(light) for light in everything]
    red = device.rgb(0)
    await rig.call("scene.create", scene_id="kept", snapshot_entities=everything)

    # A scene skips the lights that are already right, so try it with some that are.
    for spoiled in (device.lights[0], device.main):
        await rig.on(spoiled, rgb_color=BLUE, brightness=255, effect="blink")
        await rig.call("scene.turn_on", "scene.kept")
        assert [rig.attributes(light) for light in everything] == before
        assert (device.rgb(0), device.rgb(2)) == (red, [0, 0, 0])


async def test_a_light_group_starts_its_members_together(rig):
    first, second = await rig.add("lp5036"), await rig.add("lp5861")
    members = [first.lights[0], second.lights[0]]
    group = {"platform": "group", "name": "both", "entities": members}
    platform = rig.hass.data["light"]
    await platform.async_setup_platform("group", group | {"all": False})
    await rig.hass.async_block_till_done()
    await rig.on("light.both", effect="breathe", rgb_color=RED)
    await asyncio.sleep(1.001)
    assert first.seen() == approx(second.seen(), abs=0.5)
    assert 40 < first.seen()[0] < 70
    assert rig.attributes("light.both")["effect"] == "breathe"


async def test_dimmers_play_effects_too(rig):
    device = await rig.add("lp5813", layout="single")
    assert "rainbow" not in rig.attributes(device.main)["effect_list"]
    await rig.on(device.lights[11], effect="police")
    assert device.chip.light() == {"D2": approx(1.25)}
    await asyncio.sleep(0.4)
    assert device.chip.light() == {}
