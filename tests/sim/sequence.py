"""Register writes in the notation of firmware notes: `000=01 044=[80 00 00]`."""

import re


def run_sequence(bus, address, text):
    for register, one, burst in re.findall(r"(\w+)=(?:(\w+)|\[([\w ]+)\])", text):
        page, pointer = divmod(int(register, 16), 0x100)
        bus.transfer(address | page, bytes([pointer]) + bytes.fromhex(one or burst))
