"""The package's loops, on the real firmware and on the simulated node alike."""

import asyncio
from itertools import pairwise
from random import Random
from statistics import median
from struct import pack

from .client import ABSENT, HERE, OPTIONAL, WRITE, step, transfer
from .real_firmware import needs_esphome

PLAYER, GAIN, HOLD, TAG = 0x7F, 0x80, 0x8000, 7
# Up and down in a second.
TRIANGLE = [(0, 0), (50, 250), (99, 5)]
SQUARE = [(HOLD, 9), (HOLD | 10, 1)]


def body(*outputs, period=1_000_000):
    """Each output is an address, a register, knots, a lag and its first value."""
    rows, tables = b"", b""
    for address, register, knots, lag, value in outputs:
        offset = 5 + 7 * len(outputs) + len(tables)
        rows += pack(">BBHHB", address, register, offset, lag, value)
        tables += pack(">H", len(knots)) + b"".join(pack(">HB", *k) for k in knots)
    return pack(">IB", period, len(outputs)) + rows + tables


def orders(loop, chip=HERE, tag=TAG, played=0):
    """Load a loop, in pieces, and start it."""
    pieces = [
        pack(">BBIHH", 2, chip, tag, len(loop), at) + loop[at : at + 245]
        for at in range(0, len(loop), 245)
    ]
    return [*pieces, pack(">BBII", 3, chip, tag, played)]


async def send(client, *each):
    batch = "".join(transfer(PLAYER | OPTIONAL, order) for order in each)
    return await client.send(await client.long_head() + batch)


async def written(client, count):
    """Wait for so many more writes, and return them."""
    client.traffic.clear()
    async with asyncio.timeout(30):
        while len(client.traffic) < count:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return list(client.traffic)[:count]


async def is_quiet(client):
    client.traffic.clear()
    await asyncio.sleep(0.3)
    return not client.traffic


async def test_a_loop_follows_its_table_until_it_is_stopped(client):
    loop = body((HERE, 4, TRIANGLE, 0, 0))
    reply = await send(client, *orders(loop))
    assert (reply["answers"], reply["loops"]) == ("0000", f"20{2 * TAG:08x}")
    assert reply["room"] == 8192 - 48 - len(loop)
    frames = await written(client, 100)
    values = [frame.written[1] for frame in frames]
    assert {frame.written[0] for frame in frames} == {4}
    assert {value % 5 for value in values} == {0}
    assert median(abs(a - b) for a, b in pairwise(values)) == 10
    reply = await send(client, bytes([0, HERE]))
    assert (reply["loops"], reply["room"]) == ("", 8192)
    assert await is_quiet(client)


async def test_gains_fall_first_and_rise_last_and_duties_share_a_burst(client):
    steady = [(HOLD, 3)]
    loop = body(
        (HERE | GAIN, 1, SQUARE, 0, 9),
        (HERE | GAIN, 2, SQUARE, 10, 1),
        (HERE, 3, SQUARE, 0, 9),
        (HERE, 4, steady, 0, 3),
        (HERE, 5, SQUARE, 10, 1),
        period=200_000,
    )
    await send(client, *orders(loop))
    seen = " ".join(frame.written.hex() for frame in await written(client, 12))
    assert "0101 03010309 0209 0201 03090301 0109" in seen


async def test_released_registers_stop_and_the_rest_go_on(client):
    await send(client, *orders(body(*((HERE, r, TRIANGLE, 0, 0) for r in (1, 2, 3)))))
    reply = await send(client, bytes([1, HERE, 2, 1, ABSENT, 0, 9]))
    assert reply["loops"] == f"20{3 * TAG:08x}"
    frames = await written(client, 6)
    assert {(t.written[0], len(t.written)) for t in frames} == {(1, 2), (3, 2)}
    assert (await send(client, bytes([1, HERE, 0, 9])))["loops"] == ""
    assert await is_quiet(client)


async def test_a_start_names_a_time_on_the_nodes_clock(client):
    # It rises by one in each second.
    loop = body((HERE, 1, [(0, 0), (25_000, 250)], 0, 255), period=300_000_000)
    load, start = orders(loop, played=20_000_000)
    clock = (await send(client, load))["clock"]
    await send(client, start + ((clock - 100_000) % 2**31).to_bytes(4))
    (frame,) = await written(client, 1)
    assert 120 <= frame.written[1] < 150


async def test_three_failures_stop_one_chips_loops(client):
    await send(client, *orders(body((HERE, 1, TRIANGLE, 0, 0))))
    lost = body((ABSENT, 1, TRIANGLE, 0, 1))
    await send(client, *orders(lost, ABSENT), *orders(lost, ABSENT, tag=8))
    assert [t.address for t in await written(client, 30)][-9:] == [HERE] * 9
    assert (await send(client))["loops"] == f"20{2 * TAG:08x}"


async def test_a_stuck_bus_is_given_long_rests(client):
    await send(client, *orders(body((HERE, 1, TRIANGLE, 0, 0))))
    client.node.stuck = True
    await asyncio.sleep(0.5)
    client.node.stuck = False
    assert await is_quiet(client)
    assert await written(client, 3)


async def test_a_script_starts_a_loop(client):
    steps = [
        step(WRITE, *o, address=PLAYER) for o in orders(body((HERE, 1, SQUARE, 0, 0)))
    ]
    await client.leave(*steps)
    assert {t.written.hex() for t in await written(client, 2)} == {"0109", "0101"}


async def test_loops_have_8_kb_together(client):
    answers = [
        (await send(client, pack(">BBIHH", 2, HERE, tag, 4048, 0)))["answers"]
        for tag in (1, 2, 3, 1)
    ]
    assert answers == ["00", "00", "01", "00"]


async def test_a_bad_loop_is_never_played(client):
    good = body((HERE, 1, TRIANGLE, 0, 0))
    for bad in (
        good[:4],
        good[:-1],
        body(),
        body((HERE, 1, TRIANGLE, 0, 0), period=0),
        body((HERE, 1, TRIANGLE, 0, 0), period=2**30),
        body((HERE, 1, TRIANGLE, 100, 0)),
        body((HERE, 1, TRIANGLE[1:], 0, 0)),
        body((HERE, 1, [], 0, 0)),
        good[:4] + b"\x09" + good[5:],
        good[:7] + b"\xff" + good[8:],
    ):
        assert (await send(client, *orders(bad)))["answers"] == "0001", bad
    load, start = orders(good, tag=9)
    for order in (b"\0", b"\1\2", b"\4" + load[1:], load + b"\0", start, start[:-1]):
        assert (await send(client, order))["answers"] == "01", order
    assert await is_quiet(client)


@needs_esphome
async def test_both_write_the_same_for_random_tables(real, simulated):
    random = Random(0)
    for _ in range(20):
        outputs = []
        for register in sorted(random.sample(range(40), 30)):
            # Each value stays for many seconds around the time that is played.
            base, ends = random.randint(3, 250), (0, random.choice([9_000, 23_000]))
            knots = [
                (end | random.choice([0, HOLD]), base + random.randint(-1, 1))
                for end in ends
            ]
            address, first = HERE | random.choice([0, 0, GAIN]), random.choice([0, 255])
            outputs.append(
                (address, register, knots, random.choice([0, 29_500]), first)
            )
        loop, frames = body(*outputs, period=300_000_000), []
        for client in (simulated, real):
            await send(client, bytes([0, HERE]))
            client.traffic.clear()
            await send(client, *orders(loop, played=140_000_000))
            while sum(len(t.written) - 1 for t in client.traffic) < 30:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            await send(client, bytes([0, HERE]))
            frames.append([t.written for t in client.traffic])
        assert frames[0] == frames[1]
