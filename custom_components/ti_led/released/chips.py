"""The register image and the dimmer of release 0.1, on today's."""

from typing import override

from ..driver.chips import dimmer
from ..driver.chips.registers import RegisterImage


class Registers(RegisterImage):
    """A register image whose writes go out at once."""

    @override
    def write(self, register: int, data: bytes, *, pause: float = 0) -> None:
        super().write(register, data, pause=pause)
        self.send()

    @override
    def command(
        self, register: int, value: int, *, optional: bool = False, pause: float = 0
    ) -> None:
        super().command(register, value, optional=optional, pause=pause)
        self.send()


class Dimmer(dimmer.Dimmer):
    """A dimmer whose gain halves. That is no longer how any current is set."""

    def __init__(self, top: int, testable: float = 0) -> None:
        """Allow gains up to `top`. Those that test for faults no longer differ."""
        super().__init__(top)
