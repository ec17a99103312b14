"""The package's protocol, on the real firmware and on the simulated node alike."""

import asyncio
import json
from random import Random
import shutil
import time

from ..conftest import ROOT
from .client import (
    ABSENT,
    APPEND,
    CHANGE,
    HERE,
    OPTIONAL,
    SKIP,
    TAG,
    WRITE,
    step,
    transfer,
)
from .real_firmware import esphome, needs_esphome


async def test_a_batch_runs_in_order_up_to_its_first_failure(client):
    reply = await client.run_in_time(
        transfer(data=b"\x10", count=2),
        transfer(ABSENT | OPTIONAL, count=1),
        transfer(data=b"\x05\xaa"),
        transfer(ABSENT, b"\x00", 4),
        transfer(count=1),
    )
    assert (reply["version"], reply["answers"]) == (1, "001011020002")
    assert 0 < reply["micros"] < 40_000
    assert [(t.address, t.written, t.read) for t in client.traffic] == [
        (HERE, b"\x10", 2),
        (ABSENT, b"", 1),
        (HERE, b"\x05\xaa", 0),
        (ABSENT, b"\x00", 4),
    ]


async def test_a_ticket_runs_one_batch(client):
    batch = await client.head() + transfer(count=1)
    first, again = await client.send(batch), await client.send(batch)
    assert again == {"version": 1, "ticket": first["ticket"], "refused": "ticket"}
    assert len(client.traffic) == 1


async def test_a_bad_batch_is_refused_whole(client):
    head, good = await client.head(), transfer(data=b"\x00\x01")
    for batch, why in [
        ("", "malformed"),
        ("01", "malformed"),
        (head[:-2], "malformed"),
        (head + good + "0", "malformed"),
        (head + good + "zz", "malformed"),
        (head + good + "é", "malformed"),
        (head + good + "\0\0", "malformed"),
        (head + good + good[:6], "malformed"),
        (head + good + good[:-2], "malformed"),
        (head + good + transfer(), "malformed"),
        (head + good + transfer(data=bytes(65)), "too_long"),
        (head + good + transfer(count=65), "too_long"),
        (head + good + transfer(count=1, pause=11), "too_long"),
        (head + good + transfer(count=63) * 24, "too_long"),
        (head + good * 256, "too_long"),
        ("0" * 30_000, "too_long"),
        ("02" + head[2:] + good, "version"),
        ("02", "version"),
    ]:
        assert (await client.send(batch))["refused"] == why, batch
    assert not client.traffic
    assert (await client.send(head + good))["answers"] == "00"


async def test_the_longest_reply_is_not_cut(client):
    client.node.speed = 10_000_000
    reply = await client.run_in_time(transfer(data=b"\x00", count=63) * 24)
    assert reply["answers"] == ("00" + bytes(range(63)).hex()) * 24


async def test_pauses_cannot_stall_the_node(client):
    reply = await client.run(transfer(count=1, pause=10) * 300)
    assert 1 <= len(client.traffic) == len(reply["answers"]) / 4 <= 4
    assert time.monotonic() - client.traffic[0].time >= 0.01 * len(client.traffic)


async def test_a_stuck_bus_costs_one_time_out_a_batch(client):
    client.node.stuck = True
    reply = await client.run(transfer(HERE | OPTIONAL, count=1) * 300)
    assert reply["answers"] == "03"


async def test_a_long_batch_sent_again_gets_its_reply_again(client):
    head = await client.long_head()
    first = await client.send(head + transfer(data=b"\x10", count=2))
    assert (first["revision"], first["answers"]) == (3, "001011")
    again = await client.send(head + transfer(data=b"\x10", count=2))
    assert again == first | {"clock": again["clock"]}
    # Another client has the same ticket, but not the same serial number.
    other = await client.send(head.replace("c0ffee", "decade") + transfer(count=1))
    assert (other["refused"], len(client.traffic)) == ("ticket", 1)


async def test_scripts_run_once_when_calls_cease(client):
    await client.leave(step(WRITE, 9, 9))
    await client.leave(
        step(WRITE, 1, 2, 3, pause=10),
        step(CHANGE, 0x35, 0x0F, 0x80),
        step(SKIP, 0x20, 1, 0xF0, 0x20, 0xFF, 0x21),
        step(WRITE, 4, 4),
        step(SKIP, 0x20, 1, 0xFF, 0),
        step(WRITE, 5, 5, address=ABSENT | OPTIONAL),
        step(WRITE, 6, 6, address=ABSENT),
        step(WRITE, 7, 7),
    )
    reply = await client.leave(step(WRITE, 8, 8), kind=APPEND)
    assert reply["left"] == f"20{TAG}" * 2
    assert not client.traffic
    async with asyncio.timeout(30):
        while len(client.traffic) < 9:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    await asyncio.sleep(0.2)
    assert [t.written.hex() for t in client.traffic] == [
        *("010203", "35", "3585", "20", "20", "0505"),
        *("0606", "0606", "0606"),
    ]
    assert (await client.send(await client.long_head()))["left"] == ""


async def test_a_batch_that_a_script_has_overtaken_is_refused(client):
    await client.leave(step(WRITE, 9, 9))
    late = await client.head() + transfer(data=b"\x01\x04")
    async with asyncio.timeout(30):
        while not client.traffic:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    assert (await client.send(late))["refused"] == "ticket"
    assert len(client.traffic) == 1


async def test_a_bad_script_is_refused(client):
    for bad in (step(3, 1, 2), step(WRITE, 1), step(CHANGE, 1, 2), step(SKIP, 1, 2, 3)):
        assert (await client.leave(bad))["refused"] == "malformed"
    assert (await client.leave(step(WRITE, 1, 2)[:-2]))["refused"] == "malformed"
    assert (await client.leave(kind=3))["refused"] == "malformed"
    for steps, room in (([step(WRITE, 1, 2)], 32), ([step(WRITE, *bytes(64))] * 22, 5)):
        assert (await client.leave())["left"] == ""
        for number in range(room + 1):
            reply = await client.leave(*steps, kind=APPEND, delay=999)
            assert reply.get("refused") == ("full" if number == room else None)
    await client.leave()


@needs_esphome
async def test_both_give_the_same_replies_to_damaged_batches(real, simulated):
    random, seen = Random(0), set()
    for _ in range(500):
        text = list(
            "".join(
                transfer(
                    random.choice([HERE, ABSENT, ABSENT | OPTIONAL]),
                    random.randbytes(random.randint(1, 4)),
                    random.randint(0, 4),
                )
                for _ in range(3)
            )
        )
        for _ in range(random.randint(0, 2)):
            damage = random.choice(["", "0", "4", "F", "00", "g", " "])
            text[random.randrange(len(text))] = damage
        text.insert(0, transfer(data=b"\x00"))
        ours, theirs = await simulated.run(*text), await real.run_in_time(*text)
        for key in ("refused", "answers"):
            assert ours.get(key) == theirs.get(key), text
        seen.add(ours.get("refused"))
    assert seen == {None, "malformed", "too_long"}


@needs_esphome
def test_the_esp32_example_is_valid(tmp_path):
    shutil.copytree(ROOT / "esphome", tmp_path, dirs_exist_ok=True)
    secrets = dict.fromkeys(["wifi_ssid", "wifi_password"], "an example")
    secrets["api_key"] = "QUJD" * 10 + "QUI="
    (tmp_path / "secrets.yaml").write_text(json.dumps(secrets))
    config = esphome("config", tmp_path / "example-esp32.yaml")
    for line in ("action: ti_led_i2c", "encryption:", "scan: false", "mode: NONE"):
        assert line in config
    assert "WARNING" not in config


def test_the_manual_quotes_the_example():
    manual = (ROOT / "docs" / "esphome.md").read_text()
    quoted = manual.partition("```yml\n")[2].partition("```")[0].splitlines()
    example = (ROOT / "esphome" / "example-esp32.yaml").read_text().splitlines()
    assert set(example) > set(quoted) > {"packages:"}
