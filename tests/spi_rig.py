"""The rig, with every LP586x on a chip select of its own."""

from ti_led_sim import ChipSelect, make_chip

from .rig import Rig

I2C, SPI = "/dev/i2c-1", "/dev/spidev0.0"


class SpiRig(Rig):
    def __init__(self, hass, kernel):
        super().__init__(hass, kernel)
        self.i2c, self.bus = self.bus, kernel.add_chip_select()

    def plug(self, model, address=None, bus=None):
        if not model.startswith("lp586"):
            return super().plug(model, address, bus or self.i2c)
        if not isinstance(bus, ChipSelect):
            selects = self.kernel.chip_selects.values()
            free = (select for select in selects if not select.devices)
            bus = next(free, None) or self.kernel.add_chip_select(0, len(selects))
        chip = make_chip(model, address or 0x40, self.clock, pessimistic=True)
        chip.ifs = True
        return bus.add(chip)

    def wire(self, bus):
        return self.kernel.chip_selects.get(bus) or super().wire(bus)

    async def choose(self, chip, bus=I2C, **speed):
        if path := self._path_of(chip):
            return await self.answer(await self.begin(path), model=chip.model, **speed)
        return await super().choose(chip, bus)

    async def adopt(self, chip, bus=I2C, modules=None, **wiring):
        return await super().adopt(chip, self._path_of(chip) or bus, modules, **wiring)

    def _path_of(self, chip):
        selects = self.kernel.chip_selects.items()
        return next((path for path, s in selects if chip in s.devices), None)
