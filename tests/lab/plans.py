"""Follows `ganeti-exporter advise` as an operator would, and checks that a guest's data outlives that."""

import json
import re
import time
import unittest
import uuid
from typing import Any

from lab import DOMAIN, eventually, note, ssh

RUN = "/run/ganeti/kvm-hypervisor"
# A step that only reads may fail, as a ping of a dead node does.
READS = (r"ganeti-exporter |ping |cat |dmesg |drbdsetup show |echo info "
         r"|gnt-\w+ (info|list|volumes) |gnt-cluster (watcher info|verify)")


def advise(name: str, host: str = "node1") -> Any:
    return json.loads(ssh(host, f"ganeti-exporter advise --json --timeout 30 {name}", check=False))


def short(name: str) -> str:
    return name.removesuffix(DOMAIN)


def nodes_of(instance: str, master: str = "node1") -> list[str]:
    """Its primary and its secondary."""
    return [short(node) for node in ssh(master, f"gnt-instance list --no-headers -o pnode,snodes {instance}").split()]


def disk(instance: str, index: int = 0) -> str:
    return f"/run/ganeti/instance-disks/{instance}{DOMAIN}:{index}"


def pid(instance: str) -> str:
    """For a shell."""
    return f"$(cat {RUN}/pid/{instance}{DOMAIN})"


def monitor(instance: str, command: str) -> str:
    return f"echo {command} | socat -t 3 - unix:{RUN}/ctrl/{instance}{DOMAIN}.monitor"


def device(host: str, instance: str, index: int = 0) -> Any:
    """As /1/status has it."""
    facts = json.loads(ssh(host, "curl -s localhost:1815/1/status"))["facts"]
    return next(one for one in facts["drbd"]["value"] if (one["instance"], one["disk"]) == (instance + DOMAIN, f"disk/{index}"))


def write(host: str, path: str, text: str) -> None:
    ssh(host, f"printf {text} | dd of={path} bs=4096 seek=300 conv=sync,notrunc,fsync status=none")


def run(step: Any) -> None:
    note(f"{time.strftime('%T')} on {short(step['on'])} ({step['risk']}): {step['command']}")
    for tries_left in range(3, -1, -1):
        try:
            ssh(short(step["on"]), step["command"], check=not re.match(READS, step["command"]))
            return
        except AssertionError as failure:
            # A job whose emulated process was too slow to start has done nothing.
            if not tries_left or "failed to start" not in str(failure):
                raise


class Following(unittest.TestCase):
    def mark(self, host: str, instance: str) -> None:
        """Writes to the guest's first disk, as the guest would."""
        self.marker = f"marker-{uuid.uuid4()}"
        write(host, disk(instance), self.marker)

    def assert_marked(self, instance: str, *hosts: str) -> None:
        """In each node's own volume, beneath DRBD."""
        for host in hosts:
            volume = f"$(drbdsetup show resource{device(host, instance)['minor']} | grep -oP '^\\s+disk\\s+\"\\K[^\"]+')"
            block = ssh(host, f"dd if={volume} bs=4096 skip=300 count=1 iflag=direct status=none | tr -d '\\0'")
            self.assertEqual(block, self.marker, host)

    def follow(self, name: str, *expected: str, host: str = "node1") -> Any:
        """Waits for a plan whose commands match `expected` in this order, and runs all its steps."""
        seen: list[Any] = [None]

        def fits() -> bool:
            seen[0] = advise(name, host)
            return bool(re.search("(.|\n)*".join(expected), "\n".join(step["command"] for step in seen[0]["steps"])))
        try:
            eventually(f"the steps {expected}", fits, 150)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{ssh(host, f'ganeti-exporter advise -t 30 {name}', check=False)}") from None
        for step in seen[0]["steps"]:
            run(step)
        return seen[0]

    def assert_ended(self, name: str, host: str = "node1") -> None:
        def has_ended() -> bool:
            answer = advise(name, host)
            return bool(answer["state"] == "OK" and not answer["problems"] and not answer["steps"])
        try:
            eventually(f"the end of the problems of {name}", has_ended, 200)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{ssh(host, f'ganeti-exporter advise -t 30 {name}', check=False)}") from None


def kinds(answer: Any) -> set[str]:
    return {problem["kind"] for problem in answer["problems"]}
