"""Register writes in the notation of firmware notes: `000=01 044=[80 00 00]`."""

import re

from ti_led_sim import ChipSelect


def run_sequence(bus, address, text):
    for register, one, burst in re.findall(r"(\w+)=(?:(\w+)|\[([\w ]+)\])", text):
        number, data = int(register, 16), bytes.fromhex(one or burst)
        if isinstance(bus, ChipSelect):
            bus.transfer((number << 6 | 0x20).to_bytes(2) + data, 1_000_000)
        else:
            bus.transfer(address | number >> 8, bytes([number & 0xFF]) + data)
