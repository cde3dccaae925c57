"""What the history costs on a usual node. It exits with 1 if that misses a limit of docs/performance.md."""

import gzip
import json
import re
import statistics
import sys
import tempfile
import threading
import time
import urllib.request
import zlib
from pathlib import Path

from floors import check
from nodes import USUAL, Node
from servers import HEADERS, Server, exporter

MINUTES, DAY = 3, 86400


def fill(state: Path) -> None:
    """56 MiB over 392 days, which is as much as is kept, in the format of docs/history.md."""
    state.mkdir()
    (state / "version").write_text("1\n")
    for week in range(56):
        begun, lines = int(time.time()) - (56 - week) * 7 * DAY, []
        for number in range(4000):
            name, start = f"instance-{number % 50:05}.lab.example", begun + 150 * number
            text = json.dumps({"start": start, "end": start + 40, "type": "problem", "instance": name, "kind": "drbd_waiting",
                               "message": f"drbd{number % 100} ({name} disk/0): WFConnection, its peer does not answer",
                               "subject": f"drbd{number % 100}", "severity": "warning"}, separators=(",", ":"))
            lines.append(f"{zlib.crc32(text.encode()):08x} {text}\n")
        (state / f"events-{begun}").write_text("".join(lines))


def scrape(node: Node, server: Server) -> float:
    time.sleep(1.1)
    node.advance()
    began = time.perf_counter()
    server.get()
    return time.perf_counter() - began


def query(server: Server, days: int) -> float:
    """Of all its parts, without the client's own work."""
    opener, seconds, before = urllib.request.build_opener(urllib.request.ProxyHandler({})), 0.0, ""
    while True:
        url = f"http://127.0.0.1:{server.port}/1/history?since={int(time.time()) - days * DAY}{before}"
        began = time.perf_counter()
        with opener.open(urllib.request.Request(url, headers=HEADERS)) as reply:
            body = reply.read()
        seconds += time.perf_counter() - began
        if not (more := re.search(rb'"end":(\d+),"type":"more"', gzip.decompress(body))):
            return seconds
        before = f"&before={more[1].decode()}"


def idle(node: Node, state: Path) -> list[bool]:
    """Both daemons run at once. The scraped one keeps no history."""
    def files() -> dict[str, bytes]:
        return {file.name: file.read_bytes() for file in state.iterdir()}

    with exporter(node, f"--path.state={state}") as unscraped, exporter(node) as scraped:
        time.sleep(90)
        before, began = files(), [unscraped.cpu_seconds(), scraped.cpu_seconds()]
        for _ in range(4 * MINUTES):
            node.advance()
            scraped.get()
            time.sleep(15)
        after, cpu = files(), [unscraped.cpu_seconds() - began[0], scraped.cpu_seconds() - began[1]]
    print(f"Unscraped {cpu[0] / MINUTES / 0.6:.2f} % of a core, scraped {cpu[1] / MINUTES / 0.6:.2f} %")
    appended = after["open"].removeprefix(before.pop("open"))
    return [check("CPU of the unscraped node over the scraped one's", cpu[0] / cpu[1], highest=1),
            check("Heartbeats a minute", appended.count(b"\n") / MINUTES, highest=1),
            check("Other writes", int(b"{" in appended) + len(after.items() - before.items()) - 1, highest=0)]


def full(node: Node, state: Path) -> list[bool]:
    fill(state)
    with exporter(node, f"--path.state={state}") as server:
        alone = statistics.median(scrape(node, server) for _ in range(15))
        queries = {days: statistics.median(query(server, days) for _ in range(7)) for days in (1, 400)}
        stop = threading.Event()

        def keep_asking() -> None:
            while not stop.is_set():
                query(server, 400)
        thread = threading.Thread(target=keep_asking)
        thread.start()
        beside = statistics.median(scrape(node, server) for _ in range(15))
        stop.set()
        thread.join()
    print(f"A scrape {1000 * alone:.0f} ms, and {1000 * beside:.0f} ms beside queries")
    return [*(check(f"A query of {days} days over a scrape", seconds / alone, highest=20) for days, seconds in queries.items()),
            check("A scrape beside queries over one alone", beside / alone, highest=1.5)]


def main() -> None:
    with tempfile.TemporaryDirectory() as directory:
        node = Node(Path(directory, "node"), USUAL, 15)
        results = idle(node, Path(directory, "idle")) + full(node, Path(directory, "full"))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
