"""Other chips that live at the LED drivers' addresses, and what harms them."""

from collections.abc import Container
from typing import override


class Neighbour:
    """A plain register file, which any data written to it spoils."""

    def __init__(self, address: int, contents: bytes, addresses: int = 1) -> None:
        """Answer at consecutive addresses, with `contents` repeated to fill them."""
        self._addresses = range(address, address + addresses)
        self._contents = contents
        self._pointer = 0
        self.harm: list[str] = []

    def acknowledges(self, address: int) -> bool:
        """Tell whether it answers an address."""
        return address in self._addresses

    def write(self, address: int, data: bytes) -> bool:
        """Take a pointer, and note any data."""
        self._pointer = data[0]
        if len(data) > 1:
            self.harm.append(f"data written at {address:#04x}")
        return True

    def read(self, address: int, count: int) -> bytes:
        """Give its contents from the pointer on."""
        start, contents = self._pointer, self._contents
        self._pointer += count
        return bytes(contents[i % len(contents)] for i in range(start, self._pointer))


class CommandDriven(Neighbour):
    """A chip that carries out the first byte written to it."""

    def __init__(
        self, address: int, contents: bytes, commands: Container[int] = range(256)
    ) -> None:
        """Treat these pointers as commands."""
        super().__init__(address, contents)
        self._commands = commands

    @override
    def write(self, address: int, data: bytes) -> bool:
        if data[0] in self._commands:
            self.harm.append(f"command {data[0]:#04x} at {address:#04x}")
        return super().write(address, data)


def eeprom(address: int, contents: bytes = b"\xff") -> Neighbour:
    """Return a 24C08, which takes four addresses as a paged LED driver does."""
    return Neighbour(address, contents, addresses=4)


def pca9685(address: int) -> Neighbour:
    """Return a servo driver."""
    return Neighbour(address, bytes.fromhex("11 04 E2 E4 E8 E0 00 00 00 10"))


def ina219(address: int) -> Neighbour:
    """Return a current sensor."""
    return Neighbour(address, bytes.fromhex("39 9F"))


def humidity_sensor(address: int) -> Neighbour:
    """Return an SHT4x or HTU31D, on which some pointers switch on a heater."""
    return CommandDriven(address, b"\x66\x31\x93")


def pcf8591(address: int) -> Neighbour:
    """Return a converter whose DAC is switched off by any low pointer."""
    return CommandDriven(address, b"\x00\x01", range(0x40))


def memory_module(address: int) -> Neighbour:
    """Return a memory module's protection address: any write locks it for good."""
    return CommandDriven(address, b"\x00\x3c")
