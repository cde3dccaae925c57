"""Half an hour of a healthy cluster."""

import re
import time

from lab import eventually, note, problems, ssh

# True of any lab: the watcher has started its guests, its nodes have no room for a standard instance, and htools
# finds the Xen node offline when that takes over 5 s to shake hands with luxid.
OF_THE_LAB = "^(instance_restarted|cluster_full) |^unreadable h(space|check) .*(No online nodes|No data for a field)"


def problems_in_half_an_hour(master: str, *others: str) -> set[str]:
    """What any node reports at any time, while the watcher runs as it would from cron."""
    def seen() -> set[str]:
        return {f"{host}: {one['kind']}: {one['message']}" for host in (master, *others) for one in problems(host)
                if not re.search(OF_THE_LAB, f"{one['kind']} {one['message']}")}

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
