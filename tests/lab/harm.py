"""Traces the daemon and its children on a node."""

import time

from lab import PORT, PROJECT, eventually, get, lab, ssh

TRACED_PORT = PORT + 2
# The lab's OOB helper keeps a log of its calls.
JUDGE = r"/tmp/trace.py --allow /var/log/lab-oob.log --state /tmp/state " \
    r"--keep-off '/dev/(drbd|dm-|xenvg/|mapper/xenvg).*' --"


def traced(host: str, last_series: str) -> str:
    """What the judge says of a daemon that has run every collector. `last_series` is from the slowest."""
    def is_through() -> bool:
        # htools runs at nice 19, and gets nowhere beside a stream of traced scrapes.
        time.sleep(20)
        return last_series in get(host, "/metrics?refresh=1", TRACED_PORT)

    lab("push", host, str(PROJECT / "tests/harm/trace.py"), "/tmp/trace.py")
    ssh(host, f"{JUDGE} ganeti-exporter --web.listen-address :{TRACED_PORT} --path.state /tmp/state >/tmp/traced 2>&1 & "
              "echo $! >/tmp/judge")
    try:
        eventually("every collector", is_through, 600)
        for route in "/1/report/all?verbose=1", "/1/status", "/1/snapshot", "/1/history", "/sd":
            get(host, route, TRACED_PORT)
    finally:
        ssh(host, "kill $(cat /tmp/judge); tail --pid $(cat /tmp/judge) -f /dev/null")
    return ssh(host, "grep -E '^(ran|harm):' /tmp/traced")
