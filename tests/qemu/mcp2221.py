"""A simulated MCP2221, which the kernel's own driver talks to through /dev/uhid.

The commands are those that Linux's hid-mcp2221.c sends. The engine's states follow
the notes of the EasyMCP2221 project.
"""

import asyncio
from contextlib import asynccontextmanager
import os
from select import select
from socket import AF_NETLINK, SOCK_DGRAM, socket
import struct
from threading import Event, Thread

REPORT = 64
STATUS, GET_DATA = 0x10, 0x40
WRITE, READ, READ_AFTER_RESTART, WRITE_NO_STOP = 0x90, 0x91, 0x93, 0x94
CANCEL, SET_SPEED = 0x10, 0x20
IDLE, NOT_ACKNOWLEDGED, AWAITING_RESTART, DATA_READY = 0x00, 0x25, 0x45, 0x55

# Of linux/uhid.h, input.h and netlink.h.
UHID_OUTPUT, UHID_CREATE2, UHID_INPUT2, UHID_DATA_MAX, BUS_USB = 6, 11, 12, 4096, 3
NETLINK_KOBJECT_UEVENT = 15
VENDOR, PRODUCT = 0x04D8, 0x00DD
# A vendor's collection, with one input and one output report of 64 bytes.
DESCRIPTOR = bytes.fromhex(
    "0600FF 0901 A101 1500 26FF00 7508 9540 0901 8102 0901 9102 C0"
)


class Mcp2221:
    """The firmware, with a simulated bus on its pins.

    After a missing acknowledge, the engine stays in that state until it is told to
    cancel. Whether it refuses the next transfer meanwhile is not documented, and
    `stubborn` says that it does.
    """

    def __init__(self, bus, *, stubborn):
        self._bus, self._stubborn = bus, stubborn
        self._state, self._data = IDLE, b""

    def answer(self, request):
        """Return the response to one report."""
        command, response = request[0], bytearray(REPORT)
        response[0] = command
        if command == STATUS:
            if request[2] == CANCEL:
                response[2], self._state = CANCEL, IDLE
            if request[3] == SET_SPEED:
                response[3] = SET_SPEED + (self._state != IDLE)
            response[8] = self._state
            response[20] = 0x40 * (self._state == NOT_ACKNOWLEDGED)
        elif command == GET_DATA:
            response[2] = self._state
            if self._state == DATA_READY:
                response[3 : 4 + len(self._data)] = len(self._data), *self._data
                self._state = IDLE
            elif self._state != IDLE:
                response[3] = 127
        elif command in (WRITE, WRITE_NO_STOP, READ, READ_AFTER_RESTART):
            if self._is_free_for(command):
                self._transfer(request)
            else:
                response[1:3] = 1, self._state
        return bytes(response)

    def _is_free_for(self, command):
        if self._state == AWAITING_RESTART:
            return command == READ_AFTER_RESTART
        if self._state == NOT_ACKNOWLEDGED:
            return not self._stubborn
        return self._state == IDLE

    def _transfer(self, request):
        command, count, address = struct.unpack_from("<BHB", request)
        assert count <= REPORT - 4, "Transfers of several reports are not simulated"
        try:
            if command in (READ, READ_AFTER_RESTART):
                self._data = self._bus.transfer(address >> 1, count=count)
                self._state = DATA_READY
            else:
                self._bus.transfer(address >> 1, request[4 : 4 + count])
                self._state = IDLE if command == WRITE else AWAITING_RESTART
        except OSError:
            self._state = NOT_ACKNOWLEDGED

    @asynccontextmanager
    async def plugged_in(self):
        """Appear to the kernel as a USB device, and wait until its driver is ready."""
        uhid, unplugged = os.open("/dev/uhid", os.O_RDWR), Event()
        thread = Thread(target=self._serve, args=(uhid, unplugged))
        thread.start()
        try:
            await asyncio.to_thread(_create, uhid)
            yield
        finally:
            unplugged.set()
            await asyncio.to_thread(thread.join)
            # This waits for every user of the bus to close its node.
            await asyncio.to_thread(os.close, uhid)

    def _serve(self, uhid, unplugged):
        while not unplugged.is_set():
            if not select([uhid], [], [], 0.1)[0]:
                continue
            event = os.read(uhid, 2 * UHID_DATA_MAX)
            kind, data, size = struct.unpack_from(f"I{UHID_DATA_MAX}sH", event)
            if kind == UHID_OUTPUT:
                response = self.answer(data[:size].ljust(REPORT, b"\0"))
                os.write(uhid, struct.pack("IH", UHID_INPUT2, REPORT) + response)


def _create(uhid):
    names = struct.pack("128s64s64s", b"MCP2221", b"usb-simulated/input2", b"")
    numbers = struct.pack("HH4I", len(DESCRIPTOR), BUS_USB, VENDOR, PRODUCT, 0, 0)
    with socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT) as events:
        events.bind((0, 1))
        events.settimeout(60)
        os.write(uhid, struct.pack("I", UHID_CREATE2) + names + numbers + DESCRIPTOR)
        # The node appears sooner, but Linux 6.1 drops every reply until it has bound.
        while not events.recv(8192).startswith(b"bind@/devices/virtual/misc/uhid/"):
            pass
