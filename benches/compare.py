"""The exporter beside node_exporter, and the large node beside the usual one."""

import gzip
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nodes import LARGE, USUAL, Node
from servers import HEADERS, Server, exporter, free_port

SCRAPES = 20
IDLE_SECONDS = 120
TWO = ["--collector.disable-defaults", "--collector.drbd", "--collector.diskstats"]
NODE_EXPORTERS = list(filter(None, ["prometheus-node-exporter", os.environ.get("NODE_EXPORTER")]))


class Cost(NamedTuple):
    """CPU milliseconds of a scrape, and megabytes at the peak."""

    cpu: float
    memory: float
    series: int

    def __str__(self) -> str:
        return f"{self.cpu:.2f} ms for {self.series} series, {self.memory:.1f} MB at its peak"


def scrape_costs(*pairs: tuple[Node, Server]) -> list[float]:
    """The median CPU milliseconds of a scrape, for servers scraped in turn after their files have changed."""
    costs: list[list[float]] = [[] for _ in pairs]
    for _ in range(SCRAPES + 1):
        for node in {node for node, _ in pairs}:
            node.advance()
        for cost, (_, server) in zip(costs, pairs):
            before = server.cpu_seconds()
            server.get()
            # Also lets the samples grow older than a second, and counts what is tidied up after the reply.
            time.sleep(1.1 / len(pairs))
            cost.append(1000 * (server.cpu_seconds() - before))
    return [statistics.median(cost[1:]) for cost in costs]


def series(server: Server, path: str = "/metrics") -> int:
    return sum(not line.startswith(b"#") for line in gzip.decompress(server.get(path)).splitlines())


def version(program: str) -> str:
    return subprocess.check_output([program, "--version"], text=True, stderr=subprocess.STDOUT).split()[2]


def cost_of(server: Server, cpu: float) -> Cost:
    return Cost(cpu, server.peak_megabytes(), series(server))


def with_node_exporter(node: Node, program: str) -> tuple[Cost, Cost]:
    """Ours and its, for the two collectors that both have."""
    port = free_port()
    peer = [program, f"--web.listen-address=127.0.0.1:{port}", "--web.disable-exporter-metrics",
            f"--path.procfs={node.root}/proc", f"--path.sysfs={node.root}/sys", *TWO]
    with exporter(node, *TWO) as ours, Server(peer, port) as theirs:
        cpu, their_cpu = scrape_costs((node, ours), (node, theirs))
        return cost_of(ours, cpu), cost_of(theirs, their_cpu)


def beside_node_exporter(node: Node, _: Node) -> Iterator[str]:
    for program in NODE_EXPORTERS:
        ours, theirs = with_node_exporter(node, program)
        yield f"drbd and diskstats: {ours}; node_exporter {version(program)}: {theirs}"
        yield f"That is {theirs.cpu / ours.cpu:.1f} times less CPU, in {ours.memory / theirs.memory:.2f} of the memory"


def at_both_sizes(usual: Node, large: Node) -> tuple[Cost, Cost]:
    with exporter(usual) as small, exporter(large) as big:
        cpu, large_cpu = scrape_costs((usual, small), (large, big))
        # A busy cluster rewrites its configuration all the time, and the old one is held until the new is read.
        for _ in range(3):
            for node in usual, large:
                node.write("var/lib/ganeti/config.data", node.read("var/lib/ganeti/config.data"))
            time.sleep(2)
            small.get(), big.get()
        failed = re.findall(rb'^ganeti_collector_up(\S*) 0', gzip.decompress(small.get()) + gzip.decompress(big.get()), re.M)
        if failed:
            raise RuntimeError(f"collectors have failed: {failed}")
        return cost_of(small, cpu), cost_of(big, large_cpu)


def whole_master(usual: Node, large: Node) -> Iterator[str]:
    small, big = at_both_sizes(usual, large)
    yield f"A master with every collector: {small}"
    yield f"The large node: {big}: {big.cpu / small.cpu:.1f} times the CPU, {big.memory / small.memory:.1f} times the memory"


def beside_another_build(node: Node, _: Node) -> Iterator[str]:
    if other := os.environ.get("GANETI_EXPORTER_PEER"):
        with exporter(node) as ours, exporter(node, binary=other) as theirs:
            cpu, their_cpu = scrape_costs((node, ours), (node, theirs))
            yield f"CPU of a master's scrape: {cpu:.2f} ms for {series(ours)} series, the other build {their_cpu:.2f} ms " \
                  f"for {series(theirs)}: {cpu / their_cpu:.2f} times"


def profiles(master: Node, _: Node) -> Iterator[str]:
    for role, node in ("node", Node(master.dir.with_name("other"), USUAL, 1)), ("master", master):
        with exporter(node) as ours:
            time.sleep(3)
            yield f"Series of a {role}: {series(ours)}, lean {series(ours, '/metrics?profile=lean')}"


def many_problems(_: Node, large: Node) -> Iterator[str]:
    """Each route is the first to be asked after every DRBD device has lost its peer."""
    with exporter(large) as ours:
        for path in "/metrics", "/1/problems", "/1/status", "/":
            large.advance()
            time.sleep(1.1)
            ours.get()
            large.write("proc/drbd", large.read("proc/drbd").replace("cs:Connected", "cs:StandAlone"))
            time.sleep(1.1)
            began = time.monotonic()
            ours.get(path, {**HEADERS, "Accept": "text/html"})
            seconds = time.monotonic() - began
            yield f"With {len(json.loads(ours.get('/1/problems', {})))} problems, {path} answers in {seconds:.2f} s"


def idle(node: Node, _: Node) -> Iterator[str]:
    with exporter(node) as ours:
        ours.get()
        time.sleep(5)
        before = ours.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        yield f"CPU when nobody scrapes: {100 * (ours.cpu_seconds() - before) / IDLE_SECONDS:.3f} % of a core"


def main() -> None:
    measures = [beside_node_exporter, whole_master, beside_another_build, profiles, many_problems, idle]
    with tempfile.TemporaryDirectory() as directory:
        usual, large = Node(Path(directory, "usual"), USUAL), Node(Path(directory, "large"), LARGE)
        for measure in measures:
            if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(*measure(usual, large), sep="\n", flush=True)


if __name__ == "__main__":
    main()
