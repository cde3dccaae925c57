"""The CPU of `top --cluster` on the wide cluster, beside the last release's. It exits with 1 unless that is a sixth."""

import os
import pty
import re
import select
import selectors
import socket
import subprocess
import sys
import tempfile
import termios
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from cluster import PORT, RELEASED, await_samples
from floors import check
from nodes import WIDE, Node, node_address
from servers import BINARY, exporter

SECONDS = 30
HEAD = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\nConnection: close\r\n\r\n"


def capture(index: int) -> list[bytes]:
    """A node's reply, cut where it tells the time. Both builds get the same."""
    with tempfile.TemporaryDirectory() as directory:
        with exporter(Node(Path(directory), WIDE, index), "--no-collector.cluster", "--no-collector.node-checks") as daemon:
            await_samples(daemon)
            return re.split(rb'(?<=time":)[0-9.]+', daemon.get("/1/status?verbose=0&load=1&inventory=0", {}))


def watch(binary: str) -> tuple[float, float]:
    """Its share of a core, and the median time from a key to the screen's change."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (50, 160))
    command = [binary, "top", "--cluster", "--url", f"{node_address(0)}:{PORT}"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env={"TERM": "xterm"},
                          start_new_session=True) as top:
        def read(seconds: float, until: bytes = b"\0") -> float:
            began, seen = time.monotonic(), b""
            while until not in seen and (left := began + seconds - time.monotonic()) > 0:
                seen += os.read(ours, 1 << 16) if select.select([ours], [], [], left)[0] else b""
            return time.monotonic() - began

        def cpu() -> float:
            return time.clock_gettime((~top.pid << 3) | 2)

        read(8)
        before, lags = cpu(), []
        read(SECONDS)
        share = (cpu() - before) / SECONDS
        for _ in range(9):
            os.write(ours, b"r")
            lags.append(read(10, b","))
            os.write(ours, b"r")
            read(0.7)
        top.terminate()
    return share, sorted(lags)[len(lags) // 2]


def main() -> None:
    if not RELEASED:
        sys.exit("Set GANETI_EXPORTER_PEER to the last release's binary.")
    with ProcessPoolExecutor() as pool:
        replies = list(pool.map(capture, range(WIDE.nodes)))
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        listeners = [stack.enter_context(socket.create_server((node_address(index), PORT))) for index in range(WIDE.nodes)]
        for index, listener in enumerate(listeners):
            selector.register(listener, selectors.EVENT_READ, index)
        stop = threading.Event()

        def serve() -> None:
            while not stop.is_set():
                for key, _ in selector.select(0.1):
                    with listeners[key.data].accept()[0] as connection, suppress(ConnectionError):
                        connection.recv(65536)
                        body = (b"%.3f" % time.time()).join(replies[key.data])
                        connection.sendall(HEAD % len(body) + body)
        thread = threading.Thread(target=serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        (share, lag), (released_share, released_lag) = watch(BINARY), watch(RELEASED)
    print(f"{100 * share:.1f} % of a core, and {1000 * lag:.0f} ms for a key. "
          f"The last release: {100 * released_share:.1f} % and {1000 * released_lag:.0f} ms")
    sys.exit(0 if check("CPU of the last release over ours", released_share / share, lowest=6) else 1)


if __name__ == "__main__":
    main()
