"""The integration on a real Linux kernel: on i2c-stub, and on hid-mcp2221.

Opt in with TI_LED_QEMU=1. It needs the Debian packages qemu-system-x86,
linux-image-amd64, busybox-static, cpio and i2c-tools.
"""

import json
import os
from pathlib import Path
import re
import shutil
import subprocess
import sys

import pytest

from ..conftest import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("TI_LED_QEMU"), reason="Set TI_LED_QEMU=1 to boot a real kernel"
)

MODULES = (
    *("virtio_ring", "virtio", "virtio_pci_legacy_dev", "virtio_pci_modern_dev"),
    *("virtio_pci", "netfs", "fscache", "9pnet", "9pnet_virtio", "9p", "i2c-dev"),
    *("hid", "uhid", "hid-mcp2221"),
)
ADDRESSES = ("0x50", "0x51", "0x52", "0x53", "0x40", "0x41", "0x42", "0x43", "0x30")
INIT = f"""#!/busybox sh
for module in {" ".join(MODULES)}; do /busybox insmod /$module.ko; done
/busybox insmod /i2c-stub.ko chip_addr={",".join(ADDRESSES)}
/busybox mkdir /host
/busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=524288 host /host
for mount in devtmpfs:dev sysfs:sys proc:proc tmpfs:run; do
  /busybox mount -t ${{mount%:*}} none /host/${{mount#*:}}
done
/busybox chroot /host /bin/sh -c '
  cd {ROOT} && TMPDIR=/run {sys.executable} -m tests.qemu.guest
  for address in {" ".join(ADDRESSES)}; do
    echo "dump $address"; /usr/sbin/i2cdump -y 0 $address b
  done'
/busybox poweroff -f
"""


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    """Boot the newest installed kernel on this machine's files, read-only."""
    tmp_path = tmp_path_factory.mktemp("qemu")
    kernel = max(Path("/boot").glob("vmlinuz-*"))
    tree = Path("/lib/modules") / kernel.name.removeprefix("vmlinuz-")
    (files := tmp_path / "initramfs").mkdir()
    for module in (*MODULES, "i2c-stub"):
        for path in tree.rglob(f"{module}.ko*"):
            shutil.copy(path, files / f"{module}.ko")
    shutil.copy(shutil.which("busybox"), files)
    (files / "init").write_text(INIT)
    (files / "init").chmod(0o755)
    subprocess.run(
        "find . | cpio -o -H newc >../initrd", shell=True, cwd=files, check=True
    )
    share = (
        "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"
    )
    out = subprocess.run(
        [
            *("qemu-system-x86_64", "-cpu", "max", "-m", "2G", "-nic", "none"),
            *("-nographic", "-no-reboot", "-virtfs", share),
            *("-kernel", kernel, "-initrd", tmp_path / "initrd"),
            *("-append", "console=ttyS0 quiet panic=-1"),
        ],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        check=True,
    ).stdout
    (tmp_path / "console.txt").write_text(out)
    return out


def outcome(console, scenario):
    """Return what the guest saw in a scenario that it got through."""
    line = re.search(rf"(?m)^scenario {scenario} (.*)", console)
    assert line, console
    seen = json.loads(line[1])
    if error := seen.pop("error", None):
        pytest.fail(f"After {seen}: {error}", pytrace=False)
    return seen


@pytest.mark.parametrize("firmware", ["lenient", "stubborn"])
def test_from_the_scan_to_light_on_an_mcp2221(console, firmware):
    light = [{"A1": 1.25}, {"CS4": 5.0}, {"OUT35": 5.0}]
    assert outcome(console, firmware) == {
        "found": [3, 2, 1],
        "light": light,
        "on_the_engine": ["D0", "D1", "D2"],
        "light_after_a_power_loss": light,
        "light_after_a_replug": light,
        "harm": [],
    }


def test_the_registers_of_each_family(console):
    outcome(console, "stub")
    pages = {
        int(address, 16): bytes.fromhex(
            " ".join(re.findall(r"(?m)^\w0: (.{47})", dump))
        )
        for address, dump in re.findall(r"(?s)dump (0x\w\w)(.*?\nf0: .{47})", console)
    }

    def held(address, register, count=1):
        memory = b"".join(pages.get(address + page, b"") for page in range(4))
        return memory[register : register + count].hex(" ").upper()

    # LP5813: four scans, LED D on the engine, and A1 at 5 mA and full PWM.
    assert held(0x50, 0x000, 6) == "01 00 40 E4 00 E0"
    assert (held(0x50, 0x00D), held(0x50, 0x010, 2)) == ("03", "55 FF")
    assert held(0x50, 0x020, 2) == "F0 FF"
    assert (held(0x50, 0x034, 3), held(0x50, 0x044, 3)) == ("32 32 32", "00 FF 00")
    # D1 blinks, from a block that straddles two pages.
    assert held(0x50, 0x05E) == "32"
    assert held(0x50, 0x1EC, 26) == "00 0F FF FF 00 00 00 04 04 00" + " 00" * 16

    # LP5861: one line in mode 1, the 5 mA range, and CS4 lit.
    assert (held(0x40, 0x000, 2), held(0x40, 0x004, 2)) == ("01 08", "53 FF")
    assert (held(0x40, 0x009, 3), held(0x40, 0x043, 3)) == ("7F 7F 7F", "FF FF 03")
    assert (held(0x40, 0x104), held(0x40, 0x200, 6)) == ("FF", "00 00 00 00 FF 00")

    # LP5036: OUT35 lit, and the reset register after it untouched.
    assert (held(0x30, 0x00, 2), held(0x30, 0x13)) == ("40 1C", "FF")
    assert held(0x30, 0x35, 4) == "00 00 FF 00"
