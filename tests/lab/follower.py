"""Follows one instance through an operation: each state that nodes report, and how soon they do."""

import subprocess
import threading
import time
from collections.abc import Callable
from typing import Any

from lab import DOMAIN, LAB, PROJECT, eventually, instances, lab, note

MASTER = "node1"


class Witness:
    """Keeps when a node's own files changed, by this machine's clock and without asking the exporter."""

    def __init__(self, host: str, name: str) -> None:
        self.changes: dict[str, list[float]] = {"record": [], "guest": []}
        lab("push", host, str(PROJECT / "tests/lab/witness.py"), "/tmp/witness.py")
        self._process = subprocess.Popen([LAB, "ssh", host, f"python3 /tmp/witness.py {name}"], stdin=subprocess.PIPE,
                                         stdout=subprocess.PIPE, text=True)
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self) -> None:
        for kind, age in map(str.split, self._process.stdout or []):
            self.changes[kind].append(time.monotonic() - float(age))

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        self._thread.join()
        self._process.__exit__(None, None, None)


class Follower:
    """`state` says what of the instance's item is followed."""

    def __init__(self, name: str, *hosts: str, state: Callable[[Any], str] = lambda item: str(item["actualState"])) -> None:
        # For each host: the time, the status code and the state, at each change.
        self._seen: dict[str, list[tuple[float, int, str]]] = {host: [] for host in hosts}
        self._name, self._state, self._done = name, state, threading.Event()
        self._threads = [threading.Thread(target=self._follow, args=[host]) for host in hosts]

    def _follow(self, host: str) -> None:
        while not self._done.wait(0.2):
            item = instances(host).get(self._name)
            now = (item["status"]["code"], self._state(item)) if item else (0, "absent")
            if [state[1:] for state in self._seen[host][-1:]] != [now]:
                self._seen[host].append((time.monotonic(), *now))

    def __enter__(self) -> "Follower":
        self._witnesses = {host: Witness(host, self._name + DOMAIN) for host in {MASTER, *self._seen}}
        for thread in self._threads:
            thread.start()
        eventually("a first look", lambda: all(self._seen.values()) and all(w.changes["guest"] for w in self._witnesses.values()))
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        for thread in self._threads:
            thread.join()
        for witness in self._witnesses.values():
            witness.close()
        for host, (first, *later) in self._seen.items():
            steps = [f"{state} {code} after {self._delay(host, moment):.1f} s" for moment, code, state in later]
            note(f"{host}: " + ", ".join([f"{first[2]} {first[1]}", *steps]))

    def _delay(self, host: str, moment: float) -> float:
        """Since the last change of the guest or of its record, which for a node without config.data is the master's."""
        own = self._witnesses[host].changes
        changes = own["guest"] + (own["record"] or self._witnesses[MASTER].changes["record"])
        # The exporter may notice a change before the witness does.
        return max(0.0, moment - max(change for change in changes if change < moment + 0.3))

    def reaches(self, host: str, code: int, state: str) -> None:
        eventually(f"{state} {code} on {host}", lambda: self._seen[host][-1][1:] == (code, state))

    def codes(self) -> set[int]:
        return {code for states in self._seen.values() for _, code, _ in states}
