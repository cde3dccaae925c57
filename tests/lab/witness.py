"""Runs on a node, and tells when its own files change about one instance: `witness.py NAME`, until its input ends.

Each line is how many seconds ago that was.
"""

import json
import select
import sys
import time
from pathlib import Path

CONFIG = Path("/var/lib/ganeti/config.data")
RUN = Path("/run/ganeti/kvm-hypervisor")


def record(name: str) -> list[object]:
    config = json.loads(CONFIG.read_text())
    return [(one["primary_node"], one["admin_state"], [config["disks"][disk]["size"] for disk in one["disks"]])
            for one in config["instances"].values() if one["name"] == name]


def guest(name: str) -> tuple[bool, bool]:
    """Whether it runs, and whether it is marked as shut down by its user."""
    try:
        runs = name in Path(f"/proc/{int((RUN / 'pid' / name).read_text())}/cmdline").read_text()
    except (OSError, ValueError):
        runs = False
    return runs, (RUN / "ctrl" / f"{name}.shutdown").exists()


def main() -> None:
    name = sys.argv[1]
    written, last_record, last_guest = 0.0, None, None
    while not select.select([sys.stdin], [], [], 0.1)[0]:
        # A copy of config.data is given the mtime that it had on the master.
        if CONFIG.exists() and written != (written := CONFIG.stat().st_ctime) and last_record != (last_record := record(name)):
            print("record", time.time() - written, flush=True)
        if last_guest != (last_guest := guest(name)):
            print("guest", 0, flush=True)


if __name__ == "__main__":
    main()
