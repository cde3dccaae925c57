"""Starts servers on loopback, scrapes them, and reads what they cost."""

import http.client
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from nodes import PROJECT, Node

BINARY = os.environ.get("GANETI_EXPORTER", str(PROJECT / "target/release/ganeti-exporter"))
# What Prometheus 2 sends.
HEADERS = {"Accept": "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5", "Accept-Encoding": "gzip"}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def uncache(program: str) -> None:
    """As after a boot. Linux maps a file that has just been written in larger pieces, and counts them all as resident."""
    with open(shutil.which(program) or program, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class Server:
    def __init__(self, command: list[str], port: int, path: str | None = None) -> None:
        self.port = port
        uncache(command[0])
        environment = None if path is None else {"PATH": path}
        self.process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        for _ in range(1200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return
            if self.process.poll() is not None:
                break
            time.sleep(0.05)
        self.stop()
        raise RuntimeError(f"{command[0]} did not start")

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def _ask(self, path: str, headers: dict[str, str]) -> http.client.HTTPResponse:
        try:
            self._connection.request("GET", path, headers=headers)
            return self._connection.getresponse()
        except OSError:
            self._connection.close()
            raise

    def get(self, path: str = "/metrics", headers: dict[str, str] = HEADERS) -> bytes:
        try:
            reply = self._ask(path, headers)
        except ConnectionError:
            reply = self._ask(path, headers)
        body = reply.read()
        if reply.status != 200:
            raise RuntimeError(f"{path}: {reply.status}: {body[:200]!r}")
        return body

    def cpu_seconds(self) -> float:
        """Of all its threads, ended ones too: this is the id that clock_getcpuclockid(3) gives."""
        return time.clock_gettime((~self.process.pid << 3) | 2)

    def children_cpu_seconds(self) -> float:
        """Of those that have ended."""
        figures = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(figures[13]) + int(figures[14])) / os.sysconf("SC_CLK_TCK")

    def status(self, key: str) -> int:
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))

    def peak_megabytes(self) -> float:
        return self.status("VmHWM") * 1024 / 1e6


def exporter(node: Node, *flags: str, binary: str = BINARY) -> Server:
    port = free_port()
    command = [binary, f"--web.listen-address=127.0.0.1:{port}", f"--path.rootfs={node.root}", *flags]
    return Server(command, port, str(node.dir / "bin"))
