"""What people expect of any Home Assistant light."""

import asyncio
from copy import deepcopy
from functools import partial
from itertools import pairwise

from homeassistant.core import Context
from homeassistant.exceptions import (
    HomeAssistantError,
    ServiceValidationError,
    Unauthorized,
    UnknownUser,
)
from homeassistant.helpers import (
    area_registry as ar,
    config_validation as cv,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component
from homeassistant.util import color as color_util
import pytest
from pytest import approx
from pytest_homeassistant_custom_component.common import (
    async_capture_events,
    async_mock_service,
)

from ..rig import BLUE, GREEN, POLL, RED, TWO_COLOURS, linear

pytestmark = pytest.mark.both_interfaces


@pytest.mark.parametrize("transition", [0, 4])
async def test_a_new_colour_leaves_a_sunrise_rising(rig, device, transition):
    light = device.lights[0]
    await rig.on(light, rgb_color=RED, transition=100)
    await asyncio.sleep(20)
    await rig.on(light, rgb_color=(255, 0, 255), transition=transition, effect="None")
    await asyncio.sleep(2)
    red, _, blue = device.rgb()
    assert device.seen()[0] == approx(22, abs=0.5)
    assert blue / red == approx(0.18 if transition else 1, abs=0.05)
    await asyncio.sleep(28)
    assert device.seen() == approx([50, 0, 50], abs=0.5)
    await rig.on(light, brightness=255)
    assert device.rgb() == approx([1, 0, 1])


@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize("transition", [0, 1])
async def test_pressing_on_during_a_sunrise_gives_light(
    rig, device, before, transition
):
    await rig.on(device.main, brightness=before)
    await rig.on(device.main, rgb_color=RED, brightness=255, transition=600)
    await asyncio.sleep(5)
    await rig.on(device.lights[0], transition=transition)
    await asyncio.sleep(1.05 * transition)
    assert (device.rgb(0), device.seen(1)[0] < 2) == (approx([1, 0, 0]), True)


async def test_pressing_on_does_not_darken_a_sunset(rig, lp5813):
    await rig.on(lp5813.main, rgb_color=RED)
    await rig.on(lp5813.main, brightness=1, transition=100)
    await asyncio.sleep(10)
    await rig.on(lp5813.main)
    assert lp5813.seen()[0] == approx(90, abs=0.5)


async def test_a_new_brightness_leaves_a_colour_fading(rig, device):
    await rig.on(device.main, rgb_color=RED)
    await rig.on(device.main, rgb_color=(255, 0, 255), transition=10)
    await asyncio.sleep(2)
    await rig.on(device.main, brightness=254)
    await asyncio.sleep(3)
    assert device.seen(3) == approx([100, 0, 50], abs=1)
    await rig.on(device.main, rgb_color=GREEN)
    assert device.seen(3) == approx([0, 100, 0], abs=1)


async def test_an_effect_rises_with_a_sunrise(rig, device):
    await rig.on(device.lights[0], rgb_color=RED, transition=20)
    await asyncio.sleep(10)
    await rig.on(device.lights[0], effect="blink")
    assert device.seen()[0] == approx(50, abs=1)
    await asyncio.sleep(10.9)
    assert device.seen()[0] == approx(100)


@pytest.mark.parametrize("down", ["reload", "restart", "crash"])
@pytest.mark.parametrize("rising", [True, False])
async def test_a_fade_goes_on_from_where_the_clock_says(
    rig, device, hass_storage, rising, down
):
    await rig.on(device.main, rgb_color=RED, brightness=0 if rising else 255)
    await rig.on(device.main, rgb_color=RED, brightness=255 * rising, transition=40)

    def expect(share):
        assert device.seen(1) == approx(
            [share if rising else 100 - share, 0, 0], abs=0.6
        )

    await asyncio.sleep(8)
    on_disk = deepcopy(hass_storage)
    with device.every_byte(lambda: device.seen(1)[0]) as reds:
        await device.unload()
        expect(20)
        if down == "crash":
            hass_storage.update(on_disk)
        await asyncio.sleep(0 if down == "reload" else 12)
        await device.reload()
    expect(20 if down == "reload" else 50)
    assert max(reds, default=0) < (51 if rising else 81)
    await asyncio.sleep(10)
    expect(45 if down == "reload" else 75)
    await device.unload()
    await asyncio.sleep(100)
    await device.reload()
    expect(100)


async def test_a_fade_that_was_cut_short_stays_so_after_a_crash(
    rig, lp5813, hass_storage
):
    await rig.on(lp5813.main, transition=100)
    await asyncio.sleep(3)
    await rig.on(lp5813.main, brightness=255)
    await asyncio.sleep(3)
    on_disk = deepcopy(hass_storage)
    await lp5813.unload()
    hass_storage.update(on_disk)
    await lp5813.reload()
    assert lp5813.rgb() == approx([1, 1, 1])


@pytest.mark.parametrize("reload", [False, True])
@pytest.mark.parametrize("level", [10, 30])
async def test_a_scene_gives_a_gauge_its_tip_back(rig, device, level, reload):
    await rig.call("ti_led.show_level", device.main, level=level, color="blue")
    before = device.chip.light()
    await rig.snapshot(*device.lights, device.main)
    await rig.on(device.main, effect="breathe")
    if reload:
        await device.reload()
    await rig.call("scene.turn_on", "scene.kept")
    assert device.chip.light() == before
    await rig.call("ti_led.show_level", device.main, level=100)
    assert all(device.rgb(m) == approx([0, 0, 1]) for m in range(len(device.lights)))


@pytest.mark.parametrize("whole", [False, True])
async def test_a_scene_restores_an_effects_speed(rig, device, whole):
    async def blinks():
        reds = [red > 50 for red, _, _ in await device.watch(4.2, step=0.03)]
        return sum(a and not b for a, b in pairwise(reds))

    light = device.main if whole else device.lights[0]
    await rig.play(light, effect="blink", color=RED, speed=2)
    await rig.snapshot(*([light] if whole else [*device.lights, device.main]))
    await rig.play(light, effect="blink", color=BLUE, speed=0.5)
    await rig.off(light)
    await device.reload()
    await rig.call("scene.turn_on", "scene.kept")
    assert await blinks() == 8
    assert rig.attributes(light)["speed"] == 2
    assert '"effect":"blink"' in rig.hass.states.get(light).as_dict_json.decode()
    await rig.off(light)
    await rig.on(light, effect="blink", rgb_color=RED, brightness=255)
    assert await blinks() == 4


async def test_the_effect_equals_its_plain_name(rig, lp5813):
    a, b, c, d = lp5813.lights
    await rig.group("three", a, b, c)
    await rig.play(a, effect="blink")
    for light, speed in ((b, 1), (c, 2)):
        await rig.play(light, effect="breathe", speed=speed)
    await rig.hass.async_block_till_done()
    assert rig.attributes(b)["effect"] == rig.attributes(c)["effect"] == "breathe"
    assert [rig.attributes(x).get("speed") for x in (b, c, d)] == [1, 2, None]
    assert rig.attributes("light.three")["effect"] == "breathe"

    await rig.call("ti_led.show_level", lp5813.main, level=10)
    before = rig.attributes(a)["effect"]
    await rig.call("ti_led.show_level", lp5813.main, level=20)
    assert rig.attributes(a)["effect"] == before


@pytest.mark.parametrize("kept", [[0], [None], [None, 0, 1, 2, 3]])
async def test_unnamed_patterns_differ_and_each_equals_custom(rig, lp5813, kept):
    lights = [lp5813.main if m is None else lp5813.lights[m] for m in kept]
    await rig.group("pair", *lp5813.lights[:2])
    names = []
    for color in ("red", "red", "blue"):
        await rig.play(lp5813.main, steps={"color": color, "hold": 1})
        await rig.hass.async_block_till_done()
        names.append(rig.attributes(lights[0])["effect"])
        if color == "red":
            await rig.snapshot(*lights)
    assert names == ["custom"] * 3
    assert names[0] == names[1] != names[2]
    assert {hash(name) for name in names} == {hash("custom")}
    await rig.call("scene.turn_on", "scene.kept")
    assert lp5813.rgb() == approx([1, 0, 0])


async def test_a_scene_restores_the_unnamed_pattern_of_its_time(rig, device):
    await rig.play(device.lights[0], steps=TWO_COLOURS[1:])
    await rig.play(device.lights[0], steps=TWO_COLOURS)
    await rig.snapshot(device.lights[0])
    await rig.play(device.lights[0], steps=TWO_COLOURS[::-1])
    await rig.call("scene.turn_on", "scene.kept")
    assert device.rgb() == approx([1, 0, 0])
    await rig.off(device.lights[0])
    await rig.on(device.lights[0], effect="custom")
    assert device.rgb() == approx([1, 0, 0])


@pytest.mark.parametrize(
    ("action", "data", "then"),
    [
        ("ti_led.show_level", {"level": 100}, [0, 1, 0]),
        ("ti_led.show_level", {"level": 0}, [0, 0, 0]),
        (
            "light.turn_on",
            {"rgb_color": GREEN, "effect": "off", "transition": 1},
            [0, 1, 0],
        ),
        ("ti_led.play_pattern", {"effect": "off"}, [0, 1, 0]),
    ],
)
async def test_what_leaves_a_counted_pattern_playing(rig, device, action, data, then):
    await rig.call("ti_led.show_level", device.main, level=100, color="lime")
    await rig.play(device.main, steps=TWO_COLOURS, repeat=1)
    await rig.call(action, device.main, **data)
    assert await device.watch(1.08, step=0.54) == [[100, 0, 0], [0, 0, 100]]
    assert device.rgb() == approx(then)


@pytest.mark.parametrize("data", [{"brightness": 0}, {"rgb_color": GREEN}])
async def test_a_change_or_turning_off_ends_a_counted_pattern(rig, device, data):
    await rig.play(device.main, steps=TWO_COLOURS, repeat=1000)
    await rig.on(device.main, **data)
    assert device.rgb() == approx([0, int("rgb_color" in data), 0])


@pytest.mark.parametrize(
    ("action", "target", "data"),
    [
        ("light.turn_on", 1, {"rgb_color": BLUE}),
        ("light.turn_on", None, {"rgb_color": BLUE}),
        ("light.turn_off", 0, {}),
        ("light.turn_off", None, {}),
        ("ti_led.play_pattern", 1, {"effect": "blink", "brightness": 9}),
        ("ti_led.show_level", None, {"level": 60}),
        ("ti_led.delete_pattern", False, {"name": "Bell"}),
    ],
)
async def test_every_change_carries_its_commands_context(
    rig, lp5813, action, target, data
):
    await rig.call("ti_led.save_pattern", name="Bell", steps=TWO_COLOURS)
    await rig.on(lp5813.main, rgb_color=RED)
    await rig.on(lp5813.lights[0], effect="Bell", brightness=99)
    changes, context = async_capture_events(rig.hass, "state_changed"), Context()
    if target is not False:
        data = data | {
            "entity_id": lp5813.main if target is None else lp5813.lights[target]
        }
    await rig.hass.services.async_call(*action.split("."), data, True, context)
    await rig.hass.async_block_till_done()
    assert lp5813.main in [change.data["entity_id"] for change in changes]
    assert len(changes) > 1
    assert {change.context.id for change in changes} == {context.id}


async def test_commands_that_go_out_together_keep_their_own_contexts(rig, lp5813):
    contexts = {light: Context() for light in lp5813.lights}
    await asyncio.gather(
        *(
            rig.hass.services.async_call(
                "light", "turn_on", {"entity_id": light}, True, context
            )
            for light, context in contexts.items()
        )
    )
    assert {light: rig.hass.states.get(light).context for light in contexts} == contexts


async def test_actions_reach_our_lights_in_nested_groups(rig, lp5813):
    rig.hass.states.async_set("light.bulb", "on")
    await rig.group("inner", lp5813.lights[1], "light.bulb", "light.outer")
    await rig.group("outer", "light.inner", lp5813.lights[0])
    assert list(await rig.play("light.outer", steps=TWO_COLOURS)) == lp5813.lights[:2]
    assert list(lp5813.chip.light()) == ["A1", "B1"]
    await rig.show("light.outer", "Door", color="blue")
    assert list(lp5813.chip.light()) == ["A2", "B2"]


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("play_pattern", {"effect": "blink"}),
        ("show_level", {"level": 5}),
        ("show_indicator", {"name": "Door"}),
        ("clear_indicator", {}),
    ],
)
@pytest.mark.parametrize(
    "target",
    [
        {"entity_id": "light.bulbs"},
        {"entity_id": "none"},
        {"area_id": "attic"},
        {"entity_id": "light.lp5813"},
    ],
)
async def test_a_script_goes_on_after_a_call_that_reaches_no_light(
    rig, lp5813, caplog, action, data, target
):
    await rig.group("bulbs", "light.bulb")
    ar.async_get(rig.hass).async_create("attic")
    await lp5813.disable()
    sirens = async_mock_service(rig.hass, "siren", "turn_on")
    steps = [
        {"action": f"ti_led.{action}", "target": target, "data": data},
        {"action": "siren.turn_on"},
    ]
    script = Script(rig.hass, cv.SCRIPT_SCHEMA(steps), "alarm", "test")
    await script.async_run({}, Context())
    assert len(sirens) == 1
    assert f"{action} did nothing: its target has no light" in caplog.text


async def test_a_response_needs_a_light(rig, lp5813):
    with pytest.raises(ServiceValidationError, match="no light of a TI LED driver"):
        await rig.play("none", effect="blink")


@pytest.mark.parametrize("action", ["show_level", "show_indicator"])
async def test_a_gauge_on_an_area_passes_over_a_groups_modules(rig, lp5813, action):
    other, hall = await rig.add("lp5009"), ar.async_get(rig.hass).async_create("hall")
    await rig.group("mixed", other.lights[0], unique_id="mixed")
    er.async_get(rig.hass).async_update_entity("light.mixed", area_id=hall.id)
    dr.async_get(rig.hass).async_update_device(lp5813.id, area_id=hall.id)
    name = {"name": "Tank"} if action == "show_indicator" else {}
    await rig.call(f"ti_led.{action}", area_id=hall.id, level=50, color="red", **name)
    assert list(lp5813.chip.light()) == ["A1", "B1"]
    with pytest.raises(ServiceValidationError, match="main light"):
        await rig.call("ti_led.show_level", [lp5813.main, other.lights[0]], level=5)
    await lp5813.disable()
    await rig.call(f"ti_led.{action}", area_id=hall.id, level=100, **name)
    assert other.chip.light() == {}


async def test_a_disabled_chip_beside_another_is_named(rig, lp5813, caplog):
    other = await rig.add("lp5009")
    await other.disable()
    await rig.call("ti_led.play_pattern", [lp5813.main, other.main], effect="blink")
    assert lp5813.chip.light()
    assert "play_pattern did not reach light.lp5009" in caplog.text


async def test_a_snapshot_of_a_group_gives_each_its_latest_pattern(rig, lp5813):
    a, b = lp5813.lights[:2]
    await rig.group("pair", a, b)
    for light, color in ((a, "lime"), (b, "red"), (a, "blue")):
        await rig.play(light, steps={"color": color, "hold": 1})
        await rig.hass.async_block_till_done()
    await rig.snapshot("light.pair")
    await rig.off("light.pair")
    await rig.hass.async_block_till_done()
    await rig.call("scene.turn_on", "scene.kept")
    assert list(lp5813.chip.light()) == ["A2", "B1"]


async def test_an_unavailable_light_does_not_stop_an_automation(rig, lp5813, caplog):
    lp5813.chip.set_power(False)
    await asyncio.sleep(POLL)
    await rig.call("ti_led.play_pattern", lp5813.main, effect="blink")
    assert "did not reach these unavailable lights: light.lp5813" in caplog.text
    with pytest.raises(HomeAssistantError, match=r"unavailable: light\.lp5813"):
        await rig.play(lp5813.main, effect="blink")


async def test_a_user_reaches_only_the_lights_that_they_may_control(
    rig, lp5813, hass_read_only_user
):
    hass_read_only_user.mock_policy(
        {"entities": {"entity_ids": {lp5813.lights[0]: True, "light.pair": True}}}
    )

    async def show(target, user=hass_read_only_user.id):
        data = {"entity_id": target, "name": "Door", "color": "red"}
        await rig.hass.services.async_call(
            "ti_led", "show_indicator", data, True, Context(user)
        )

    with pytest.raises(Unauthorized):
        await show(lp5813.lights)
    await rig.group("pair", *lp5813.lights[:2])
    with pytest.raises(Unauthorized):
        await show("light.pair")
    with pytest.raises(UnknownUser):
        await show("all", "nobody")
    assert lp5813.chip.light() == {}
    await show("all")
    assert list(lp5813.chip.light()) == ["A1"]


@pytest.mark.parametrize(
    ("data", "rgb"),
    [
        ({"rgb_color": (255, 192, 203)}, (255, 192, 203)),
        ({"rgb_color": (90, 120, 100)}, (90, 120, 100)),
        ({"color_name": "lightblue"}, (173, 216, 230)),
        ({"hs_color": (120, 40)}, (153, 255, 153)),
        ({"xy_color": (0.4, 0.35)}, color_util.color_xy_to_RGB(0.4, 0.35)),
        ({"color_temp_kelvin": 2700}, (255, 167, 87)),
    ],
)
@pytest.mark.parametrize("way", ["turn_on", "step", "indicator", "scene", "reload"])
async def test_white_is_taken_out_of_a_colour_in_linear_light(rig, data, rgb, way):
    device = await rig.add("lp5810")
    light = device.lights[0]
    if way == "step":
        await rig.play(light, steps=data | {"hold": 1})
    elif way == "indicator":
        await rig.show(light, "Door", **data)
    else:
        await rig.on(light, **data)
    if way == "scene":
        await rig.snapshot(light)
        await rig.on(light, rgbw_color=(1, 2, 3, 255))
        await rig.call("scene.turn_on", "scene.kept")
    elif way == "reload":
        await device.reload()
        assert rig.attributes(light)["rgb_color"] == approx(rgb, abs=1)
        assert rig.attributes(light)["rgbw_color"][3] == approx(min(rgb), abs=1)
    *colors, white = (device.chip.light().get(f"OUT{n}", 0) / 5 for n in range(4))
    assert [value + white for value in colors] == approx(linear(rgb), abs=0.01)
    assert min(colors) == 0


async def test_rgbw_drives_each_die_as_given(rig):
    device = await rig.add("lp5012", layout="rgbw")
    await rig.on(device.main, rgb_color=(255, 192, 203))
    assert rig.attributes(device.main)["rgb_color"] == (255, 192, 203)
    await rig.on(device.main, rgbw_color=(255, 255, 255, 255))
    assert device.chip.light() == {f"OUT{n}": 5 for n in range(12)}
    assert rig.attributes(device.main)["rgbw_color"] == (255, 255, 255, 255)


async def test_the_engine_takes_over_when_a_delayed_fade_ends(rig, lp5813):
    rig.bus.speed = 100_000
    busy = asyncio.create_task(rig.on(lp5813.lights[1]))
    await asyncio.sleep(0.0001)
    await rig.on(lp5813.lights[0], effect="rainbow", transition=1)
    await busy
    await asyncio.sleep(1.1)
    assert lp5813.chip.animations


@pytest.mark.parametrize("action", ["save_pattern", "delete_pattern"])
async def test_changing_a_pattern_needs_the_right_to_control_the_lights(
    rig, lp5813, hass_read_only_user, action
):
    async def change(user=hass_read_only_user.id):
        data = {"steps": {"color": "blue", "hold": 1}} if "save" in action else {}
        await rig.hass.services.async_call(
            "ti_led", action, data | {"name": "Smoke"}, True, Context(user)
        )

    red = {"color": "red", "hold": 1}
    await rig.call("ti_led.save_pattern", name="Smoke", steps=red)
    await rig.show(lp5813.lights[1], "Alarm", effect="Smoke", color="blue")
    with pytest.raises(UnknownUser):
        await change("nobody")
    for allowed in (None, lp5813.lights[0]):
        if allowed:
            hass_read_only_user.mock_policy(
                {"entities": {"entity_ids": {allowed: True}}}
            )
        with pytest.raises(Unauthorized):
            await change()
        assert lp5813.rgb(1) == approx([1, 0, 0])
    hass_read_only_user.mock_policy({"entities": {"domains": {"light": True}}})
    await change()
    assert lp5813.rgb(1) == approx([0, 0, 1])


async def test_with_no_chip_only_an_ordinary_user_saves_a_pattern(
    rig, hass_read_only_user
):
    assert await async_setup_component(rig.hass, "ti_led", {})
    user = await rig.hass.auth.async_create_user("Kim", group_ids=["system-users"])
    save = partial(
        rig.hass.services.async_call,
        *("ti_led", "save_pattern", {"name": "Bell", "steps": TWO_COLOURS}, True),
    )
    with pytest.raises(Unauthorized):
        await save(Context(hass_read_only_user.id))
    await save(Context(user.id))
    device = await rig.add("lp5009")
    assert "Bell" in rig.attributes(device.main)["effect_list"]
