"""Half an hour of a healthy cluster."""

import time

from lab import eventually, note, problems, ssh


def problems_in_half_an_hour(master: str, *others: str) -> set[str]:
    """What any node reports at any time, while the watcher runs as it would from cron."""
    def seen() -> set[str]:
        return {f"{host}: {one['kind']}: {one['message']}" for host in (master, *others) for one in problems(host)
                if one["kind"] not in ("instance_restarted", "cluster_full")}  # The lab's nodes have no room for a standard one.

    ssh(master, "gnt-cluster verify; ganeti-watcher --wait-children", check=False)
    eventually("a quiet start", lambda: not seen(), 300)
    found: set[str] = set()
    looks, end = 0, time.monotonic() + 30 * 60
    while time.monotonic() < end:
        ssh(master, "setsid ganeti-watcher </dev/null &>/dev/null &")
        for _ in range(60):
            found, looks = found | seen(), looks + 1
            time.sleep(5)
    note(f"{looks} looks at each node")
    return found
