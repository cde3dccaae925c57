"""Builds the benchmark nodes as file trees, by multiplying what a real master holds."""

import copy
import json
import os
import random
import shutil
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parents[1]
TEMPLATE = PROJECT / "tests/fixtures/kvm-healthy-master"
DATA, RUN = "var/lib/ganeti", "run/ganeti"
NODES = 20
WATCHER_INTERVAL = 300
# Of a guest, whose wait for a CPU is read. Under KVM they are its vCPUs.
THREADS = 4
# Columns of /proc/PID/stat.
USER_TIME, GUEST_TIME = 13, 42


@dataclass(frozen=True)
class Size:
    """A node is the primary of `guests` instances, and the secondary of as many. Each has one DRBD disk."""

    guests: int
    nodes: int = NODES

    @property
    def minors(self) -> int:
        return 2 * self.guests

    @property
    def instances(self) -> int:
        return self.nodes * self.guests


USUAL, LARGE, WIDE = Size(50), Size(500), Size(50, 200)


def node_name(number: int) -> str:
    return f"node{number}.lab.example"


def node_address(index: int) -> str:
    return f"127.0.2.{11 + index}"


class Node:
    """One of a cluster's nodes, of which the first is the master. Its addresses are on loopback, and its programs scripts."""

    def __init__(self, directory: Path, size: Size, index: int = 0, cluster: str = "kvm.lab.example") -> None:
        self.dir, self.root, self.size, self.index, self.cluster = directory, directory / "root", size, index, cluster
        self._random, self._turn = random.Random(1), 0
        shutil.copytree(TEMPLATE / "root", self.root, symlinks=True)
        self._template: Any = json.loads(self.read(f"{DATA}/config.data"))
        self.volumes: list[str] = []
        # By instance, the minor of the volume beneath its disk.
        self.data_volumes: dict[str, int] = {}
        self.pids = [10000 + slot for slot in range(size.guests)]
        self._write_cluster()
        self._write_network()
        self._write_programs()
        self.advance()

    def read(self, path: str) -> str:
        return (self.root / path).read_text()

    def write(self, path: str, text: str) -> None:
        """In one step, as Ganeti does."""
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.dir / "new").write_text(text)
        os.replace(self.dir / "new", self.root / path)

    def program(self, name: str, script: str) -> None:
        (self.dir / "bin").mkdir(exist_ok=True)
        (self.dir / "bin/new").write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")
        (self.dir / "bin/new").chmod(0o755)
        os.replace(self.dir / "bin/new", self.dir / "bin" / name)

    def _uuid(self) -> str:
        return str(uuid.UUID(int=self._random.getrandbits(128)))

    def _write_cluster(self) -> None:
        config = copy.deepcopy(self._template)
        master = config["cluster"]["master_node"]
        config["cluster"]["ndparams"]["oob_program"] = str(self.dir / "bin/oob")
        config["cluster"]["highest_used_port"] = 11000 + self.size.instances
        config["cluster"]["tcpudp_port_pool"] = []
        ids = [master] + [self._uuid() for _ in range(self.size.nodes - 1)]
        addresses = [node_address(index) for index in range(self.size.nodes)]
        config["nodes"] = {
            id: {**config["nodes"][master], "uuid": id, "name": node_name(index + 1), "primary_ip": addresses[index],
                 "secondary_ip": addresses[index]}
            for index, id in enumerate(ids)}
        names = "".join(f"{node_name(index + 1)}\n" for index in range(self.size.nodes))
        self.write(f"{DATA}/ssconf_node_list", names)
        self.write(f"{DATA}/ssconf_online_nodes", names)
        self.write(f"{DATA}/ssconf_node_primary_ips", "".join(f"{a} {b}\n" for a, b in zip(names.split(), addresses)))
        self.write(f"{DATA}/ssconf_cluster_name", f"{self.cluster}\n")
        self.write(f"{DATA}/hmac.key", "bench\n")
        self.write("proc/sys/kernel/hostname", f"{node_name(self.index + 1)}\n")

        instance = next(one for one in config["instances"].values() if one["name"].startswith("db1"))
        disk = config["disks"][instance["disks"][0]]
        config["instances"], config["disks"] = {}, {}
        pid = self.read(f"{RUN}/kvm-hypervisor/pid/web1.lab.example").strip()
        process = {file: self.read(f"proc/{pid}/{file}") for file in ("stat", "io", "cmdline")}
        self._stat = process["stat"].split(" ")
        self._stat[GUEST_TIME] = "1"
        process["stat"], process["status"] = " ".join(self._stat), Path("/proc/self/status").read_text()
        trail = self.read(f"{RUN}/instance-reason/web1.lab.example")
        for pid_file in (self.root / RUN / "kvm-hypervisor/pid").iterdir():
            shutil.rmtree(self.root / "proc" / pid_file.read_text().strip())
        shutil.rmtree(self.root / RUN / "kvm-hypervisor")
        for number in range(self.size.instances):
            primary, slot = divmod(number, self.size.guests)
            name, id, disk_id = f"instance-{number:05}.lab.example", self._uuid(), self._uuid()
            mac = f"aa:00:00:00:{number >> 8:02x}:{number & 255:02x}"
            pair = [ids[primary], ids[(primary + 1) % self.size.nodes]]
            volumes = [f"{self._uuid()}.disk0_{part}" for part in ("data", "meta")]
            config["instances"][id] = {**instance, "name": name, "uuid": id, "primary_node": pair[0], "disks": [disk_id],
                                       "nics": [{**instance["nics"][0], "mac": mac}],
                                       "network_port": None, "beparams": {"minmem": 1},
                                       "tags": [f"monitoring:owner:team{number % 7}"]}
            config["disks"][disk_id] = {
                **disk, "uuid": disk_id, "nodes": pair, "logical_id": [*pair, 11000 + number, slot, self.size.guests + slot, "x"],
                "children": [{**child, "logical_id": ["xenvg", volume]} for child, volume in zip(disk["children"], volumes)]}
            if ids[self.index] in pair:
                self.volumes += volumes
                self.data_volumes[name] = len(self.volumes) - 2
            if primary == self.index:
                for file, text in process.items():
                    self.write(f"proc/{10000 + slot}/{file}", text.replace("web1.lab.example", name))
                for thread in range(THREADS):
                    self.write(f"proc/{10000 + slot}/task/{thread + 1}/stat", process["stat"])
                    self.write(f"proc/{10000 + slot}/task/{thread + 1}/schedstat", "1 0 1\n")
                    self.write(f"proc/{10000 + slot}/task/{thread + 1}/wchan", "0")
                self.write(f"{RUN}/kvm-hypervisor/pid/{name}", f"{10000 + slot}\n")
                self.write(f"{RUN}/kvm-hypervisor/nic/{name}/0", f"tap{slot}")
                self.write(f"{RUN}/instance-reason/{name}", trail)
        self.write(f"{DATA}/config.data", json.dumps(config))
        (self.root / "srv/ganeti/file-storage").mkdir(parents=True)
        for file in "vmstat", "pressure/cpu", "pressure/io", "pressure/memory":
            self.write(f"proc/{file}", (PROJECT / "packaging/demo/root/proc" / file).read_text())

    def _write_network(self) -> None:
        """Each guest has a tap in a bridge with one uplink."""
        ports = ["eth0", *(f"tap{slot}" for slot in range(self.size.guests))]
        files = {"flags": "0x1003", "operstate": "up", "address": "fe:00:00:00:00:01", "mtu": "1500"}
        for device in "br0", *ports:
            for file, text in files.items():
                self.write(f"sys/class/net/{device}/{file}", f"{text}\n")
        for entry in "bridge", *(f"brif/{port}" for port in ports):
            (self.root / "sys/class/net/br0" / entry).mkdir(parents=True)

    def _write_programs(self) -> None:
        report = json.loads((TEMPLATE / "commands/lvm-fullreport.json").read_text())
        group = next(group for group in report["report"] if group["vg"][0]["vg_name"] == "xenvg")
        ids = [self._uuid() for _ in self.volumes]
        group["lv"] = [{**group["lv"][0], "lv_name": name, "lv_uuid": id, "lv_size": str(128 << 20),
                        "lv_kernel_major": "253", "lv_kernel_minor": str(minor)}
                       for minor, (name, id) in enumerate(zip(self.volumes, ids))]
        group["seg"] = [{**group["seg"][0], "lv_uuid": id} for id in ids]
        # The real program prints only the columns that it is asked for.
        wanted = set("lv_uuid lv_name lv_attr lv_major lv_minor lv_kernel_major lv_kernel_minor lv_size seg_count lv_tags "
                     "lv_modules origin data_percent metadata_percent segtype seg_start seg_start_pe seg_size seg_tags "
                     "seg_pe_ranges devices".split())
        for part in "lv", "seg":
            group[part] = [{key: value for key, value in row.items() if key in wanted} for row in group[part]]
        # And it gives each row one line.
        line = "\n" + 18 * " "
        parts = (f'"{part}": [{line}{f",{line}".join(json.dumps(row, separators=(", ", ":")) for row in rows)}\n]'
                 for part, rows in group.items())
        (self.dir / "lvm.json").write_text('{"report": [{\n' + "\n,\n".join(parts) + "\n}]}\n")
        self.program("lvm", f"cat {self.dir}/lvm.json")
        self.program("oob", """[ "$1" = health ] && echo '[["PS", "OK"], ["FAN", "OK"]]' || echo '{"powered": true}'""")
        self.program("hspace", f"cat {PROJECT}/tests/fixtures/htools/hspace-room-for-one.txt")
        self.program("hcheck", f"cat {TEMPLATE}/ganeti/hcheck.txt")

    def run_guests(self) -> None:
        """A guest that has had no CPU time for 10 minutes is hung."""
        self._turn += 1
        self._stat[USER_TIME] = str(10**6 + self._turn)
        for pid in self.pids:
            self.write(f"proc/{pid}/stat", " ".join(self._stat))

    def advance(self) -> None:
        """Moves every counter on, each at its own pace."""
        self.run_guests()
        figures = random.Random(2)

        def counter(scale: int) -> int:
            return figures.randrange(scale) + self._turn * figures.randrange(1 + scale // 10**5)

        lines = ["version: 8.4.11 (api:1/proto:86-101)\nsrcversion: 96ED19D4C144624490A9AB1 \n"]
        for minor in range(self.size.minors):
            roles = "Primary/Secondary" if minor < self.size.guests else "Secondary/Primary"
            ns, nr, dw, dr = (counter(10**9) for _ in range(4))
            lines.append(f"{minor:2}: cs:Connected ro:{roles} ds:UpToDate/UpToDate C r-----\n    ns:{ns} nr:{nr} dw:{dw} "
                         f"dr:{dr} al:{counter(10**5)} bm:0 lo:0 pe:0 ua:0 ap:0 ep:1 wo:f oos:0\n")
        self.write("proc/drbd", "".join(lines))
        devices = [(147, minor, f"drbd{minor}") for minor in range(self.size.minors)]
        devices += [(253, minor, f"dm-{minor}") for minor in range(2 * self.size.minors)]
        scales = [10**7, 1, 10**9, 10**7, 10**7, 1, 10**9, 10**7, 2, 10**7, 10**7, 10**3, 1, 10**6, 10**3, 1, 1]
        self.write("proc/diskstats", "".join(
            f"{major:4} {minor:7} {name} {' '.join(str(counter(scale)) for scale in scales)}\n"
            for major, minor, name in devices))
        header = "".join(self.read("proc/net/dev").splitlines(keepends=True)[:2])
        self.write("proc/net/dev", header + "".join(
            f"tap{slot}: {counter(10**10)} {counter(10**7)} 0 0 0 0 0 0 {counter(10**10)} {counter(10**7)} 0 0 0 0 0 0\n"
            for slot in range(self.size.guests)))
        for pid in self.pids:
            self.write(f"proc/{pid}/io", f"read_bytes: {counter(10**11)}\nwrite_bytes: {counter(10**11)}\n")
            self.write(f"proc/{pid}/task/1/schedstat", f"1 {counter(10**12)} 1\n")
        for state in (self.root / DATA).glob("watcher.*.data"):
            if time.time() - state.stat().st_mtime > WATCHER_INTERVAL:
                state.touch()
