"""A known load inside a guest shows on the right instance, disk and card, and in the right direction."""

import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from lab import DOMAIN, eventually, get, gnt_instance, instances, lab, note, series, ssh

LOAD = {"WRITES": 600, "READS": 250, "SECTORS": 64, "PACKETS": 3000, "LENGTH": 1000}
INCOMING, INCOMING_LENGTH = 900, 400
# With a cache, the device gets only what the node passes on. On virtio-blk, each write of the BIOS would be followed by
# a flush, which Linux counts as a write too.
MACHINE = {"nic_type": "ne2k_pci", "disk_cache": "none", "disk_type": "scsi-hd", "scsi_controller_type": "virtio-scsi-pci"}
WEB1 = f"web1{DOMAIN}"


def push_boot_sector() -> None:
    with tempfile.TemporaryDirectory() as directory:
        symbols = [f"--defsym={name}={value}" for name, value in LOAD.items()]
        subprocess.run(["as", "--32", *symbols, "-o", f"{directory}/o", Path(__file__).with_name("load.s")], check=True)
        subprocess.run(["ld", "-melf_i386", "-Ttext=0x7c00", "-e0x7c00", "--oformat=binary", "-o", f"{directory}/boot",
                        f"{directory}/o"], check=True)
        lab("push", "node1", f"{directory}/boot", "/tmp/boot")


def counters() -> dict[str, float]:
    """By `INSTANCE DISK-OR-NIC FIGURE`."""
    pattern = r'^ganeti_instance_(?:block|nic)_(\w+)_total\{instance_name="(\w+)[^"]*",\w+="([^"]+)"\} (\S+)$'
    found = re.findall(pattern, get("node1", "/metrics"), re.MULTILINE)
    return {f"{name} {part} {figure}": float(value) for figure, name, part, value in found
            if not re.search("seconds|local", figure)}


class Load(unittest.TestCase):
    def test_it_shows_where_it_is_made(self) -> None:
        disk = f"/run/ganeti/instance-disks/{WEB1}:0"
        push_boot_sector()
        self.addCleanup(gnt_instance, "reboot --shutdown-timeout 0 web1")
        self.addCleanup(gnt_instance, f"modify --no-hotplug --net 1:remove -H {'=default,'.join(MACHINE)}=default web1")
        self.addCleanup(ssh, "node1", f"dd if=/dev/zero of={disk} count=2 oflag=direct")
        ssh("node1", f"dd if=/tmp/boot of={disk} bs=1024 conv=sync oflag=direct")
        gnt_instance(f"modify --no-hotplug --net -1:add -H {','.join(map('='.join, MACHINE.items()))} web1")
        gnt_instance("reboot --shutdown-timeout 0 web1")
        eventually("two cards", lambda: len(instances("node1")["web1"]["nics"]) == 2)
        first = counters()
        eventually("it waits for the sign", lambda: counters()["web1 disk/0 reads"] > first["web1 disk/0 reads"] + 50, 600)

        before = counters()
        ssh("node1", f"echo go | dd of={disk} seek=1 conv=sync oflag=direct")
        eventually("its packets", lambda: counters()["web1 1 sent_packets"] >= LOAD["PACKETS"], 900)
        tap = ssh("node1", f"cat /run/ganeti/kvm-hypervisor/nic/{WEB1}/1")
        ssh("node1", f"python3 -c 'import socket; wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); "
                     f'wire.bind(("{tap}", 0)); [wire.send(bytes({INCOMING_LENGTH})) for _ in range({INCOMING})]\'')
        eventually("ours", lambda: counters()["web1 1 received_packets"] >= before["web1 1 received_packets"] + INCOMING)
        grown = {name: value - before[name] for name, value in counters().items()}

        expected = {
            "disk/1 writes": LOAD["WRITES"], "disk/1 written_bytes": LOAD["WRITES"] * LOAD["SECTORS"] * 512,
            "disk/1 reads": LOAD["READS"], "disk/1 read_bytes": LOAD["READS"] * LOAD["SECTORS"] * 512,
            "1 sent_packets": LOAD["PACKETS"], "1 sent_bytes": LOAD["PACKETS"] * LOAD["LENGTH"],
            "1 received_packets": INCOMING, "1 received_bytes": INCOMING * INCOMING_LENGTH}
        for name, value in expected.items():
            note(f"{name}: {grown[f'web1 {name}']:.0f} of {value}")
        for name, value in expected.items():
            self.assertAlmostEqual(grown.pop(f"web1 {name}") / value, 1, delta=0.05, msg=name)
        # Its first disk is read while it waits.
        others = {name: count for name, count in grown.items() if re.search("writes|packets|drops", name) and count > 30}
        self.assertEqual(others, {})
        self.assertGreater(series("node1", "ganeti_instance_cpu_wait_seconds_total", instance_name=WEB1)[0], 0)
