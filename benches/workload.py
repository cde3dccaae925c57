"""Keeps the counters of benchmark nodes moving as those of busy guests do. A few of the guests wait."""

import math
import random
import threading
import time

from nodes import USER_TIME, Node

# Of each node's guests, these wait for a CPU, for the disk, for the DRBD peer, and lose packets.
SHORT_OF_CPU, SLOW_DISK, SLOW_PEER, DROPPING = 3, 5, 7, 9


class Workload:
    def __init__(self, nodes: list[Node]) -> None:
        self._nodes, self._began = nodes, time.monotonic()

    def run(self, done: threading.Event) -> None:
        while not done.is_set():
            for node in self._nodes:
                self._advance(node)
            done.wait(5)

    def _advance(self, node: Node) -> None:
        figures, disks, taps = random.Random(node.index), [], []
        now = 1000 + time.monotonic() - self._began
        for slot in range(node.size.guests):
            # The integral of a load that swells and ebbs.
            spent = now + 12 * math.sin(now / 30 + slot)
            busy, bad = figures.random() ** 4, figures.uniform(0.3, 1)
            stat = node.read(f"proc/{10000 + slot}/stat").split(" ")
            stat[USER_TIME] = str(int(100 * spent * busy))
            node.write(f"proc/{10000 + slot}/stat", " ".join(stat))
            wait = 0.4 * bad if slot == SHORT_OF_CPU else 0.02 * busy
            node.write(f"proc/{10000 + slot}/task/1/schedstat", f"1 {int(1e9 * spent * wait)} 1\n")
            count, local = int(spent * (5 + 900 * busy)), 120 * bad if slot == SLOW_DISK else 2 * bad
            whole = local + (60 * bad if slot == SLOW_PEER else 0.3)
            node.write(f"proc/{10000 + slot}/io", f"read_bytes: {count // 2 * 4096}\nwrite_bytes: {count * 16384}\n")
            minor = node.data_volumes[f"instance-{node.index * node.size.guests + slot:05}.lab.example"]
            for device, latency in (f"147 {slot} drbd{slot}", whole), (f"253 {minor} dm-{minor}", local):
                disks.append(f"{device} {count // 2} 0 {count * 4} {int(count * local / 4)} "
                             f"{count} 0 {count * 32} {int(count * latency)} 0 0 0\n")
            packets, drops = int(spent * 4000 * figures.random() ** 4), int(spent * 9 * bad) * (slot == DROPPING)
            taps.append(f"tap{slot}: {packets * 900} {packets} 0 0 0 0 0 0 {packets * 300} {packets} 0 {drops} 0 0 0 0\n")
        moved = {line.split()[2] for line in disks}
        idle = [line for line in node.read("proc/diskstats").splitlines(True) if line.split()[2] not in moved]
        node.write("proc/diskstats", "".join(disks + idle))
        node.write("proc/net/dev", "".join(node.read("proc/net/dev").splitlines(True)[:2] + taps))
        for resource, share in ("cpu", 0.12), ("io", 0.05), ("memory", 0):
            node.write(f"proc/pressure/{resource}", f"some total={int(1e6 * share * (now + 9 * math.sin(now / 20)))}\n")
