"""What Linux tells of its I²C adapters in /sys, and of the board in /proc."""

from collections.abc import Callable, Mapping
import errno
import re

from .bus import Bus, os_error

# The device above an adapter that is part of the host, given its port.
PARENTS: dict[str, Callable[[int], str]] = {
    "pi4": lambda n: (
        f"platform/soc/{0xFE804000 if n == 1 else 0xFE205000 + 0x200 * n:x}.i2c"
    ),
    "pi5": lambda n: f"platform/axi/1000120000.pcie/{0x1F00070000 + 0x4000 * n:x}.i2c",
    "hdmi": lambda n: f"platform/soc/{0xFEF04500 + 0x5000 * (n % 20):x}.i2c",
    "rk3566": lambda n: (
        f"platform/{0xFE590000 + 0x10000 * n if n else 0xFDD40000:x}.i2c"
    ),
    "pci": lambda n: f"pci0000:00/0000:00:{0x1F - n % 0x1F:02x}.4",
}
# Each board's model, and then what it is compatible with.
HOSTS = {
    "pi4": ("Raspberry Pi 4 Model B Rev 1.4", "raspberrypi,4-model-b", "brcm,bcm2711"),
    "pi5": ("Raspberry Pi 5 Model B Rev 1.0", "raspberrypi,5-model-b", "brcm,bcm2712"),
    "yellow": (
        "Raspberry Pi Compute Module 4 on Home Assistant Yellow",
        "raspberrypi,4-compute-module-ha-yellow",
        "raspberrypi,4-compute-module",
        "brcm,bcm2711",
    ),
    "green": ("JERJER MACHINE Green", "rockchip,rk3566-ha-green", "rockchip,rk3566"),
    "odroid_m1": ("Hardkernel ODROID-M1", "hardkernel,odroid-m1", "rockchip,rk3568"),
    # What older kernels call it.
    "odroid_m1_old": (
        "Hardkernel ODROID-M1",
        "rockchip,rk3568-odroid-m1",
        "rockchip,rk3568",
    ),
    "odroid_n2": ("Hardkernel ODROID-N2", "hardkernel,odroid-n2", "amlogic,g12b"),
}
MUX_ADDRESS = 0x70

_HUB = "/sys/devices/pci0000:00/0000:00:14.0/usb1"


class Sysfs:
    """The files and links of one moment."""

    def __init__(self, buses: Mapping[str, Bus], host: str | None) -> None:
        """Lay out the buses that are plugged in, given by node."""
        self._files: dict[str, str] = {}
        self._links: dict[str, str] = {}
        self._numbers = {bus: int(node.split("-")[1]) for node, bus in buses.items()}
        for bus, number in self._numbers.items():
            adapter = self._add_adapter(bus)
            node = f"{adapter}/i2c-dev/i2c-{number}"
            self._links[f"/sys/class/i2c-dev/i2c-{number}"] = node
            self._links[f"/sys/bus/i2c/devices/i2c-{number}"] = adapter
            self._links[f"{node}/device"] = adapter
            for folder in (node, adapter):
                self._files[f"{folder}/name"] = self._name(bus) + "\n"
        if host:
            model, *compatible = (f"{text}\0" for text in HOSTS[host])
            self._files["/proc/device-tree/model"] = model
            self._files["/proc/device-tree/compatible"] = "".join(compatible)

    @staticmethod
    def covers(path: str) -> bool:
        """Tell whether a path is simulated."""
        return path.startswith(
            ("/sys/class/i2c", "/sys/bus/i2c", "/sys/devices/p", "/proc/device-tree")
        )

    def resolve(self, path: str) -> str:
        """Follow the links in a path, which need not exist."""
        resolved = ""
        for part in path.split("/")[1:]:
            resolved = self._links.get(f"{resolved}/{part}", f"{resolved}/{part}")
        return resolved

    def read(self, path: str) -> str:
        """Return a file's text."""
        if (text := self._files.get(self.resolve(path))) is None:
            raise os_error(errno.ENOENT)
        return text

    def _add_adapter(self, bus: Bus) -> str:
        """Add the devices above an adapter, and return its folder."""
        own = f"i2c-{self._numbers[bus]}"
        if bus.parent:
            above = self._add_adapter(bus.parent)
            mux = f"{above}/{self._numbers[bus.parent]}-{MUX_ADDRESS:04x}"
            self._links[f"{above}/{own}/mux_device"] = mux
            self._links[f"{mux}/channel-{bus.port}"] = f"{above}/{own}"
            return f"{above}/{own}"
        if parent := PARENTS.get(bus.adapter.attachment):
            return f"/sys/devices/{parent(bus.port)}/{own}"

        device = f"{_HUB}/1-1/1-1.{bus.port}"
        self._add_usb(_HUB, "1d6b:0002", "0", "0000:00:14.0")
        self._add_usb(f"{_HUB}/1-1", "2109:3431", "1", None)
        self._add_usb(device, bus.adapter.product, f"1.{bus.port}", bus.serial)
        above = f"{device}/1-1.{bus.port}:1.0"
        if bus.adapter.attachment == "hid":
            above += f"/0003:{bus.adapter.product.upper()}.{self._instance(bus):04X}"
        return f"{above}/{own}"

    def _add_usb(self, folder: str, ids: str, port: str, serial: str | None) -> None:
        vendor, product = ids.split(":")
        files = {"idVendor": vendor, "idProduct": product, "devpath": port}
        for name, text in (files | ({"serial": serial} if serial else {})).items():
            self._files[f"{folder}/{name}"] = text + "\n"

    def _instance(self, bus: Bus) -> int:
        """Return a number that the kernel counts up at each plugging in."""
        return 2 + self._numbers[bus] + 32 * bus.generation

    def _name(self, bus: Bus) -> str:
        if bus.parent:
            return f"i2c-{self._numbers[bus.parent]}-mux (chan_id {bus.port})"
        earlier = [
            other
            for other, number in self._numbers.items()
            if number < self._numbers[bus] and "hidraw" in other.adapter.name
        ]
        name = bus.adapter.name.replace("hidraw0", f"hidraw{len(earlier)}")
        return re.sub(r"device \d+", f"device {self._instance(bus):03}", name)
