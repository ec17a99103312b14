"""A host with no clock of its own boots with a stale one, and learns the time later."""

import asyncio
from copy import deepcopy

import pytest
from pytest import approx

from ..project.test_released import open_0_2
from ..rig import RED

HOUR, DAY = 3600, 86_400


@pytest.fixture
def power_cut(rig, lp5813, hass_storage):
    """Return the function that then corrects the clock."""

    async def power_cut(*, lasting, behind):
        on_disk = deepcopy(hass_storage)
        await lp5813.unload()
        hass_storage.update(on_disk)
        lp5813.chip.dip()
        rig.clock.set_wall(rig.clock.wall() + lasting - behind)
        await lp5813.reload()

        async def correct():
            rig.clock.set_wall(rig.clock.wall() + behind)
            await asyncio.sleep(2.1)

        return correct

    return power_cut


@pytest.mark.parametrize("seconds", [3, 60, 1190])
@pytest.mark.parametrize("behind", [HOUR, 1230])
async def test_a_finished_fade_is_never_replayed(
    rig, lp5813, power_cut, seconds, behind
):
    await rig.on(lp5813.main)
    await rig.off(lp5813.main, transition=seconds)
    await asyncio.sleep(1200)
    with lp5813.every_byte(lp5813.chip.light) as lights:
        correct = await power_cut(lasting=60, behind=behind)
        await correct()
    assert not any(lights)


@pytest.mark.parametrize(("lasting", "then"), [(300, 60), (DAY, 100)])
@pytest.mark.parametrize("reload", [False, True])
async def test_a_fade_goes_on_and_then_catches_up(
    rig, lp5813, power_cut, lasting, then, reload
):
    await rig.on(lp5813.lights[0], rgb_color=RED, transition=1000)
    await asyncio.sleep(298)
    correct = await power_cut(lasting=lasting, behind=lasting + HOUR)
    assert 23 < lp5813.seen()[0] < 30
    if reload:
        await lp5813.reload()
    await correct()
    assert lp5813.seen()[0] == approx(then, abs=0.5)


@pytest.mark.parametrize("behind", [DAY - 10, DAY + HOUR])
@pytest.mark.parametrize("reload", [False, True])
async def test_an_indicator_ends_once_the_clock_is_right(
    rig, lp5813, power_cut, behind, reload
):
    await rig.show(lp5813.lights[0], "Brief", color="red", duration=600)
    await rig.show(lp5813.lights[1], "Long", color="red", duration=DAY + 100)
    await asyncio.sleep(5)
    correct = await power_cut(lasting=DAY, behind=behind)
    if reload:
        await lp5813.reload()
    assert list(lp5813.chip.light()) == ["A1", "B1"]
    await correct()
    assert lp5813.state("indicator").attributes["indicators"] == ["Long"]
    await asyncio.sleep(92)
    assert list(lp5813.chip.light()) == ["B1"]
    await asyncio.sleep(2)
    assert lp5813.chip.light() == {}


@pytest.mark.parametrize("jump", [DAY, -DAY])
async def test_what_began_under_a_wrong_clock_keeps_its_time(
    rig, lp5813, power_cut, jump
):
    await rig.show(lp5813.lights[0], "Door", color="red", duration=100)
    await rig.on(lp5813.lights[1], rgb_color=RED, transition=200)
    await asyncio.sleep(10)
    rig.clock.set_wall(rig.clock.wall() + jump)
    await asyncio.sleep(10)
    await power_cut(lasting=30, behind=0)
    await asyncio.sleep(49)
    assert (lp5813.seen(0)[0], lp5813.seen(1)[0]) == approx((100, 49.5), abs=0.5)
    await asyncio.sleep(2)
    assert lp5813.rgb() == [0, 0, 0]


async def test_a_clock_that_was_once_far_ahead_is_forgotten(rig, lp5813, power_cut):
    await power_cut(lasting=0, behind=-1000 * DAY)
    await asyncio.sleep(5)
    await power_cut(lasting=0, behind=1000 * DAY)
    await rig.show(lp5813.lights[0], "Door", duration=100)
    await asyncio.sleep(5)
    await power_cut(lasting=100, behind=0)
    assert lp5813.chip.light() == {}


async def test_what_release_0_2_stored_under_a_stale_clock(rig, hass_storage):
    device, _ = await open_0_2(rig, hass_storage, seconds_later=-HOUR)
    assert (any(device.rgb(3)), device.rgb(4)) == (True, approx([1, 0, 0]))
    rig.clock.set_wall(rig.clock.wall() + DAY)
    await asyncio.sleep(3)
    assert (any(device.rgb(3)), device.rgb(4)) == (False, approx([1, 0, 0]))
