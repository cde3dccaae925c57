"""Times the commands of the cluster model on the wide cluster, and exits with 1 if they miss a limit of docs/performance.md."""

import json
import os
import re
import selectors
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from floors import check
from nodes import DATA, WIDE, Node, Size, node_address, node_name
from servers import BINARY, Server, exporter

RELEASED = os.environ.get("GANETI_EXPORTER_PEER", "")
# Each command is served the replies of its own build's daemon.
COMMANDS = {"released status": [RELEASED, "status", "--cluster"], "status": [BINARY, "status", "--cluster"],
            "advise": [BINARY, "advise"]}
# On the healthy cluster, each may take twice as long as `status`.
VIEWS = {words: [BINARY, *words.split()]
         for words in ["ok-to-stop", f"ok-to-stop {node_name(7)}", f"is-back {node_name(7)}", "capacity --memory 1G", "usage"]}
PORT, TIMEOUT, RUNS = 1815, 3, 11
# The commands ask the master for the inventory, or else the next node.
WITH_INVENTORY = 2
LINKED = re.compile(r"cs:Connected ro:(\w+)/\w+ ds:UpToDate/UpToDate")

# One node's replies, by program and by whether the inventory is asked for. Each is cut in two where it tells the time.
Replies = dict[tuple[str, bool], tuple[bytes, bytes]]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    server_seconds: float
    output: str


def await_samples(daemon: Server) -> None:
    """On a busy machine a collector may time out, and is run again a minute later."""
    deadline = time.monotonic() + 180
    while (status := json.loads(daemon.get("/1/status?inventory=0", {})))["unknown"]:
        if time.monotonic() > deadline:
            raise RuntimeError(f"{status['node']} stays unknown: {[problem['message'] for problem in status['problems']]}")
        time.sleep(0.2)


def capture(size: Size, index: int, cut_roles: Collection[str] = ()) -> Replies:
    """What each build's daemon says on this node, where the DRBD devices of these roles have lost their peers."""
    replies: Replies = {}
    with tempfile.TemporaryDirectory() as directory:
        node = Node(Path(directory), size, index)
        # Without these two changes and the flag below, the files would show faults of their own.
        (node.root / "sys/block").mkdir()
        (node.root / DATA / "ssconf_master_candidates_certs").unlink()
        node.write("proc/drbd", LINKED.sub(
            lambda found: f"cs:WFConnection ro:{found[1]}/Unknown ds:UpToDate/DUnknown" if found[1] in cut_roles else found[0],
            node.read("proc/drbd")))
        for binary in {BINARY, RELEASED}:
            with exporter(node, "--no-collector.cluster", binary=binary) as daemon:
                await_samples(daemon)
                for inventory in {False, index < WITH_INVENTORY}:
                    body = daemon.get(f"/1/status?verbose=0&inventory={inventory:d}", {})
                    before, after = re.split(rb'(?<="time":)[0-9.]+', body, maxsplit=1)
                    replies[binary, inventory] = before, after
    return replies


def cut_off(size: Size, healthy: list[Replies], index: int) -> list[Replies]:
    """A node's disks are mirrored on the next node, and it mirrors those of the one before."""
    cluster = list(healthy)
    for place, roles in (index - 1, ["Primary"]), (index, ["Primary", "Secondary"]), (index + 1, ["Secondary"]):
        cluster[place] = capture(size, place, roles)
    return cluster


def answer(listener: socket.socket, replies: Replies, binary: str) -> None:
    with listener.accept()[0] as connection:
        request = connection.recv(65536)
        if b"verbose=1" in request or b"load=1" in request:
            raise RuntimeError(f"no reply was captured for {request!r}")
        before, after = replies[binary, b"inventory=1" in request]
        body = b"%b%.3f%b" % (before, time.time(), after)
        connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%b" % (len(body), body))


@contextmanager
def serving(cluster: list[Replies], binary: str, dead: Collection[int], hanging: Collection[int]) -> Iterator[set[int]]:
    """A dead node refuses connections, and one that hangs accepts them and stays silent. Gives the nodes that have answered."""
    answered: set[int] = set()
    stop = threading.Event()

    def serve() -> None:
        while not stop.is_set():
            for key, _ in selector.select(0.1):
                answer(listeners[key.data], cluster[key.data], binary)
                answered.add(key.data)

    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        listeners = {index: stack.enter_context(socket.create_server((node_address(index), PORT)))
                     for index in range(len(cluster)) if index not in dead}
        for index in listeners.keys() - set(hanging):
            selector.register(listeners[index], selectors.EVENT_READ, index)
        thread = threading.Thread(target=serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        yield answered


def run(command: list[str], cluster: list[Replies], dead: Collection[int], hanging: Collection[int]) -> Cost:
    """GNU time gives the peak memory: that of a child of this process would count this process's own."""
    with serving(cluster, command[0], dead, hanging) as answered:
        flags = ["--url", f"{node_address(0)}:{PORT}", "--timeout", str(TIMEOUT)]
        began, server_began = time.perf_counter(), time.process_time()
        result = subprocess.run(["time", "--quiet", "--format=%M", *command, *flags], capture_output=True, text=True)
        seconds, server_seconds = time.perf_counter() - began, time.process_time() - server_began
    if len(answered) + len(dead) + len(hanging) != len(cluster) or result.returncode > 3 or not result.stderr.strip().isdigit():
        sys.exit(f"{command} has asked {len(answered)} of {len(cluster)} nodes:\n{result.stdout[:2000]}{result.stderr}")
    return Cost(seconds, int(result.stderr) * 1024 / 1e6, server_seconds, result.stdout)


def measure(title: str, cluster: list[Replies], dead: Collection[int] = (), hanging: Collection[int] = (),
            commands: dict[str, list[str]] = COMMANDS) -> dict[str, Cost]:
    """The commands take turns, so that a change in the machine's speed meets all alike."""
    rounds = [{name: run(command, cluster, dead, hanging) for name, command in commands.items()}
              for _ in range(3 if hanging else RUNS)]
    costs = {}
    for name in commands:
        runs = [one[name] for one in rounds]
        cost = costs[name] = Cost(statistics.median(one.seconds for one in runs), max(one.megabytes for one in runs),
                                  statistics.median(one.server_seconds for one in runs), runs[0].output)
        print(f"{title}, {name}: {cost.seconds:.3f} s, {cost.megabytes:.1f} MB, {len(cost.output.splitlines())} lines. "
              f"The server's CPU: {cost.server_seconds:.3f} s. It says: {cost.output.splitlines()[0][:100]}")
    return costs


def main() -> None:
    if not RELEASED:
        sys.exit("Set GANETI_EXPORTER_PEER to the last release's binary.")
    size = Size(WIDE.guests, int(sys.argv[1])) if sys.argv[1:] else WIDE
    if not 20 <= size.nodes <= WIDE.nodes or size.nodes % 10:
        sys.exit(f"NODES must be a multiple of 10, from 20 to {WIDE.nodes}.")
    tenth, victim = Size(size.guests, size.nodes // 10), size.nodes // 2
    with ProcessPoolExecutor() as pool:
        wide, small = (list(pool.map(capture, [one] * one.nodes, range(one.nodes))) for one in (size, tenth))
    cut = cut_off(size, wide, victim)

    healthy, of_a_tenth = measure("Healthy", wide, commands=COMMANDS | VIEWS), measure("A tenth of the size", small)
    states = {"healthy": healthy, "a dead node": measure("A dead node", cut, dead=[victim]),
              "a cut link": measure("A cut link", cut)}
    hung = measure("A tenth hangs", wide, hanging=range(9, size.nodes, 10))

    results = [check(f"Time of {name} over that of status", healthy[name].seconds / healthy["status"].seconds, highest=2)
               for name in VIEWS]
    for state, costs in states.items():
        released = costs["released status"]
        results.append(check(f"{state}: the server's CPU over the release's time",
                             released.server_seconds / released.seconds, highest=0.5))
        for name in "status", "advise":
            if costs[name].output.startswith("GANETI OK") != (state == "healthy"):
                sys.exit(f"{name} is wrong about the state \"{state}\":\n{costs[name].output[:4000]}")
            results.append(check(f"{state}: time of {name} over the release's",
                                 costs[name].seconds / released.seconds, highest=10))
            results.append(check(f"{state}: MB of {name}", costs[name].megabytes, highest=100))
    for name in "status", "advise":
        results += [
            check(f"Time of {name} over that on a tenth of the nodes",
                  healthy[name].seconds / of_a_tenth[name].seconds, highest=10),
            check(f"Memory of {name} over that on a tenth of the nodes",
                  healthy[name].megabytes / of_a_tenth[name].megabytes, highest=10),
            check(f"a tenth hangs: seconds of {name}", hung[name].seconds, lowest=TIMEOUT),
            check(f"a tenth hangs: seconds of {name} beyond the timeout", hung[name].seconds - TIMEOUT, highest=1),
        ]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
