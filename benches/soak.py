"""A master whose guests and jobs come and go, and whose sources keep failing. It fails if anything piles up."""

import gzip
import json
import os
import random
import re
import socket
import statistics
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

from nodes import DATA, RUN, USUAL, Node
from servers import Server, exporter

HANG = "trap '' TERM; sleep 600"
PLUGINS, QUEUE, KEPT_JOBS = "etc/ganeti-exporter/plugins", f"{DATA}/queue", 30
FLAGS = [f"--collector.{name}.{flag}" for name in ("lv", "oob", "capacity", "plugins") for flag in ("interval=2s", "timeout=2s")]


class Mischief:
    def __init__(self, node: Node) -> None:
        self._node, self._random = node, random.Random(8)
        self._programs = {name: (node.dir / "bin" / name).read_text() for name in ("lvm", "oob", "hspace")}
        self._config, self._job = node.read(f"{DATA}/config.data"), json.loads(node.read(f"{QUEUE}/job-10"))
        self._guests = deque(f"instance-{slot:05}.lab.example" for slot in range(USUAL.guests))
        self._serial = int(node.read(f"{QUEUE}/serial"))

    def _replace_a_guest(self) -> None:
        """The oldest goes, and a job starts one with a name and a process that have never been there."""
        node, old, old_pid, self._serial = self._node, self._guests.popleft(), self._node.pids.pop(0), self._serial + 1
        new, pid = f"guest-{self._serial}.lab.example", 20000 + self._serial
        self._guests.append(new)
        node.pids.append(pid)
        self._config = self._config.replace(old, new)
        (node.root / f"proc/{old_pid}").rename(node.root / f"proc/{pid}")
        node.write(f"proc/{pid}/cmdline", node.read(f"proc/{pid}/cmdline").replace(old, new))
        for directory in "kvm-hypervisor/pid", "kvm-hypervisor/nic", "instance-reason":
            (node.root / RUN / directory / old).rename(node.root / RUN / directory / new)
        node.write(f"{RUN}/kvm-hypervisor/pid/{new}", f"{pid}\n")
        node.write(f"{QUEUE}/job-{self._serial}", json.dumps({**self._job, "id": self._serial}).replace("web1.lab.example", new))
        node.write(f"{QUEUE}/serial", f"{self._serial}\n")
        (node.root / f"{QUEUE}/job-{self._serial - KEPT_JOBS}").unlink(missing_ok=True)

    def do(self) -> None:
        self._replace_a_guest()
        node, choose = self._node, self._random.choice
        name = choose(list(self._programs))
        node.program(name, choose([self._programs[name]] * 3 + [HANG, "exit 5", "head -c 9999 /dev/urandom"]))
        node.write(f"{DATA}/config.data", choose([self._config] * 4 + [self._config[:99999]]))
        plugin = f"{PLUGINS}/p{self._random.randrange(5)}.json"
        node.write(plugin, choose(['{"kind": 0, "data": 1}', "{"]))
        if self._random.random() < 0.5:
            (node.root / plugin).unlink()


def holdings(server: Server, metrics: bytes) -> dict[str, float]:
    process = Path(f"/proc/{server.process.pid}")
    children = 0
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            children += stat.read_text().rpartition(")")[2].split()[1] == process.name
        except OSError:
            pass
    return {"MB": server.status("VmRSS") * 1024 / 1e6, "threads": server.status("Threads"),
            "descriptors": len(os.listdir(process / "fd")), "children": children,
            "series": len(re.findall(rb"^[^#]", metrics, re.M)), "problems": metrics.count(b"\nganeti_problem{")}


def main() -> None:
    seconds = 60 * float(sys.argv[1] if sys.argv[1:] else 30)
    with tempfile.TemporaryDirectory() as directory:
        node = Node(Path(directory, "node"), USUAL)
        mischief, waits = Mischief(node), []
        looks: list[dict[str, float]] = []
        silent: deque[socket.socket] = deque()
        with exporter(node, *FLAGS, f"--path.state={directory}/state") as server:
            server.get()
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                node.advance()
                if len(looks) % 3 == 0:
                    mischief.do()
                silent.append(socket.create_connection(("127.0.0.1", server.port)))
                if len(silent) > 20:
                    silent.popleft().close()
                began = time.monotonic()
                body = server.get()
                waits.append(time.monotonic() - began)
                metrics = gzip.decompress(body)
                if b'ganeti_collector_up{collector="drbd"} 1' not in metrics:
                    sys.exit("drbd failed along with another source")
                looks.append(holdings(server, metrics))
                time.sleep(1)
    print(f"{len(waits)} scrapes: {1000 * statistics.median(waits):.0f} ms, the slowest {1000 * max(waits):.0f} ms")
    # The first quarter is for warming up.
    quarter, has_grown = len(looks) // 4, False
    for key in looks[0]:
        early, late = (statistics.mean(look[key] for look in part) for part in (looks[quarter:2 * quarter], looks[-quarter:]))
        print(f"{key}: {early:.1f} in the second quarter, {late:.1f} in the last, {max(look[key] for look in looks):.1f} at most")
        has_grown |= late > 1.1 * early + (0 if key == "MB" else 3)
    if has_grown:
        sys.exit("something piles up")


if __name__ == "__main__":
    main()
