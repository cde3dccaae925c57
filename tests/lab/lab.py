"""Drives the lab's nodes, and reads what the exporter on them says."""

import json
import os
import re
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parents[2]
LAB = str(PROJECT / "tests/lab/cluster/ganeti-lab")
ADDRESSES = {"node1": "192.0.2.11", "node2": "192.0.2.12", "node3": "192.0.2.13", "xen1": "192.0.2.21"}
PORT = int(os.environ.get("GANETI_LAB_PORT", "1815"))
DOMAIN = ".lab.example"
DAEMON_UTIL = "/usr/lib/ganeti/daemon-util"
# For a shell on db1's primary. The read stands for its guest's, which has no OS.
DB1_VOLUME = "$(cat /root/suspended)"
SUSPEND_DB1 = f"lvs --noheadings -o lv_dm_path -S 'lv_tags={{originstname+db1{DOMAIN}}} && lv_name=~_data' >/root/suspended; " \
    f"dmsetup suspend {DB1_VOLUME}; " \
    f"setsid dd if=/run/ganeti/instance-disks/db1{DOMAIN}:0 of=/dev/null count=1 iflag=direct </dev/null &>/dev/null &"


def require_namespace() -> None:
    """Outside the lab's network namespace its addresses would be somebody else's."""
    inside = subprocess.run(["ip", "netns", "identify"], capture_output=True, text=True, check=False).stdout
    if inside.strip() != "ganeti-lab":
        sys.exit("These checks run only inside the lab's network: use tests/lab/run.")


require_namespace()


def lab(*arguments: str) -> None:
    subprocess.run([LAB, *arguments], check=True)


def ssh(host: str, command: str, check: bool = True) -> str:
    """What a shell command prints on a node, standard error included."""
    done = subprocess.run([LAB, "ssh", host, command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, check=False)
    if check and done.returncode != 0:
        raise AssertionError(f"{host}: {command}: status {done.returncode}: {done.stdout}")
    return done.stdout


def gnt(command: str, master: str = "node1", tries: int = 4) -> str:
    """One `gnt-*` command. A job whose emulated process was too slow to start has done nothing, and is submitted again."""
    try:
        return ssh(master, f"gnt-{command}")
    except AssertionError as failure:
        if tries == 1 or "failed to start" not in str(failure):
            raise
        return gnt(command, master, tries - 1)


def gnt_instance(arguments: str) -> None:
    gnt(f"instance {arguments}")


def rows(command: str, master: str = "node1") -> list[list[str]]:
    """The rows of a `gnt-* list` command."""
    return [line.split("|") for line in ssh(master, f"{command} --no-headers --separator='|'").splitlines()]


def get(host: str, path: str, port: int = PORT) -> str:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{ADDRESSES[host]}:{port}{path}", timeout=30) as reply:
        return str(reply.read().decode())


def report(host: str, path: str, port: int = PORT) -> Any:
    """The whole report at CATEGORY/NAME."""
    return json.loads(get(host, f"/1/report/{path}?verbose=1", port))


def instances(host: str) -> dict[str, Any]:
    """By short name."""
    items = report(host, f"instance/inst-status-{'xen' if host == 'xen1' else 'kvm'}")["data"]["instances"]
    return {item["name"].removesuffix(DOMAIN): item for item in items}


def problems(host: str) -> list[Any]:
    return list(json.loads(get(host, "/1/problems")))


def series(host: str, name: str, /, **labels: str) -> list[float]:
    """The values of the series of one metric that have these labels."""
    lines = re.findall(rf"^{name}(\{{.*\}})? (\S+)$", get(host, "/metrics"), re.MULTILINE)
    return [float(value) for have, value in lines if all(f'{key}="{text}"' in have for key, text in labels.items())]


def eventually(what: str, check: Callable[[], Any], patience: float = 120) -> Any:
    """Waits for a true result. The limit only ends a check that has already failed."""
    deadline, last = time.monotonic() + patience, ""
    while time.monotonic() < deadline:
        try:
            if result := check():
                return result
        except (OSError, KeyError) as error:
            last = f": {error!r}"
        time.sleep(0.25)
    raise AssertionError(f"never happened: {what}{last}")


def note(text: str) -> None:
    """Shows a figure that is measured and not asserted."""
    print(f"\n    {text}", end=" ", file=sys.stderr, flush=True)
