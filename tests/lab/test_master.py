"""What the master reports of the cluster, beside Ganeti's own commands."""

import json
import re
import time
import unittest
from typing import Any

from lab import DOMAIN, eventually, get, note, rows, series, ssh


def fresh(host: str, name: str, /, **labels: str) -> float:
    get(host, "/metrics?refresh=1")
    return sum(series(host, name, **labels))


def collect(name: str, environment: str = "") -> Any:
    """From a process that has seen nothing before."""
    return json.loads(ssh("node1", f"{environment} ganeti-exporter collect {name} --verbose"))["data"]


def hspace(environment: str = "") -> int:
    [fit] = re.findall(r"HTS_ALLOC_INSTANCES=(\d+)", ssh("node1", f"{environment} hspace -L --machine-readable"))
    return int(fit)


class Master(unittest.TestCase):
    def test_counts(self) -> None:
        for command, name, label in [("gnt-instance list -o admin_state", "ganeti_cluster_instances", "admin_state"),
                                     ("gnt-job list -o status", "ganeti_jobs", "status")]:
            states = [state for [state] in rows(command)]
            for state in set(states):
                eventually(f"{name} {state}", lambda: fresh("node1", name, **{label: state}) == states.count(state))
        self.assertEqual(fresh("node1", "ganeti_cluster_nodes"), len(rows("gnt-node list -o name")))
        self.assertEqual(series("node2", "ganeti_cluster_nodes"), [])

    def test_capacity_and_power(self) -> None:
        fit = hspace()
        eventually("capacity", lambda: series("node1", "ganeti_capacity_allocatable_instances") == [fit], 300)
        self.assertEqual(series("node1", "ganeti_oob_powered", node_name=f"node2{DOMAIN}"), [1])

    def test_capacity_with_room_to_spare(self) -> None:
        """htools keeps 4 GiB for a KVM node itself, which is more than the lab's have, and their one CPU is used up."""
        ssh("node1", "mkdir -p /tmp/roomy && cd /tmp/roomy && "
            "echo -e '#!/bin/sh\\nexec /usr/bin/hspace --static-kvm-node-memory=256 \"$@\"' >hspace && chmod +x hspace")
        roomy = "PATH=/tmp/roomy:$PATH"
        self.addCleanup(ssh, "node1", "gnt-cluster modify --ipolicy-vcpu-ratio=4")
        ssh("node1", "gnt-cluster modify --ipolicy-vcpu-ratio=7")
        fit = hspace(roomy)
        self.assertGreater(fit, 0)
        self.assertEqual(collect("capacity", roomy)["allocatable_instances"], fit)
        note(f"{fit} instances fit")

    def test_an_archived_verify_is_found(self) -> None:
        said = ssh("node1", "gnt-cluster verify", check=False)
        jobs = [int(job) for job in re.findall(r"Waiting for job (\d+)", said)]
        ssh("node1", f"gnt-job archive {' '.join(map(str, jobs))} && ! test -e /var/lib/ganeti/queue/job-{jobs[0]}")
        verify = collect("cluster")["verify"]
        self.assertEqual(sorted(verify["jobs"]), sorted(jobs))
        for severity in "error", "warning":
            self.assertEqual(sum(verify["findings"][severity].values()), said.count(f"- {severity.upper()}:"))

    def test_n_plus_one_on_both_sides_of_the_threshold(self) -> None:
        """node2 is web1's secondary. Its free memory holds still, but for what verify itself takes."""
        self.addCleanup(ssh, "node1", "gnt-instance modify -B minmem=128,maxmem=128 web1")
        free = int(fresh("node2", "ganeti_hypervisor_memory_free_bytes") / 2**20)
        for memory, is_enough in (free + 192, False), (free - 192, True):
            ssh("node1", f"gnt-instance modify --force -B minmem={memory},maxmem={memory} web1")
            said = ssh("node1", "gnt-cluster verify --error-codes", check=False)
            self.assertEqual(f"ENODEN1:node:node2{DOMAIN}" not in said, is_enough)
            self.assertEqual(fresh("node2", "ganeti_node_n1_ok"), is_enough)
            self.assertEqual(fresh("node1", "ganeti_cluster_verify_findings", code="ENODEN1"), not is_enough)
            note(f"{memory} MiB needed of {free} free: {'enough' if is_enough else 'N+1 broken'} for both")

    def test_the_series_follow_a_master_failover(self) -> None:
        for new, old in ("node2", "node1"), ("node1", "node2"):
            ssh(new, "gnt-cluster master-failover")
            ended = time.monotonic()
            eventually(f"{new} alone reports the cluster",
                       lambda: series(new, "ganeti_cluster_nodes") and not series(old, "ganeti_cluster_nodes"))
            note(f"{new} alone reported the cluster {time.monotonic() - ended:.1f} s after the command ended")
            for name in "ganeti_jobs", "ganeti_oob_powered", "ganeti_capacity_allocatable_instances":
                eventually(f"{name} on {new} alone", lambda: series(new, name) and not series(old, name), 300)
