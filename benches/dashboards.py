"""Times every query of the dashboards on a cluster of 20 usual nodes, with history for each one's whole period.

With arguments, it then runs them as a command beside the busy cluster, with Prometheus's URL in $PROMETHEUS.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import urllib.parse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from nodes import NODES, PROJECT, USUAL, Node, node_name
from servers import Server, exporter, free_port
from workload import Workload

INTERVAL, POINTS = 15, 720
CHOSEN = {"cluster": "kvm.lab.example", "node": node_name(2), "instance": "instance-00057.lab.example", "by": "owner"}


def ask(prometheus: Server, path: str, **parameters: object) -> Any:
    return json.loads(prometheus.get(f"/api/v1/{path}?{urllib.parse.urlencode(parameters)}", {}))["data"]


def queries(prometheus: Server) -> Iterator[tuple[str, str, int, int]]:
    """The title, the expression, the seconds that it covers, which are 0 for one of now, and its steps."""
    for path in sorted((PROJECT / "dashboards").glob("*.json")):
        dashboard = json.loads(path.read_text())
        period = {"now-6h": 6 * 3600, "now-30d": 30 * 86400}[dashboard["time"]["from"]]
        # These read every guest over the whole period, and 30 days of that would take over 100 GB to write.
        period = 3600 if path.stem in ("usage", "uptime") else period
        step = period // POINTS
        values = {**CHOSEN, "__range": f"{period}s", "__interval": f"{step}s", "__rate_interval": f"{max(60, step + 15)}s",
                  "__range_s": str(period), "__interval_ms": str(1000 * step)}

        def fill(text: str) -> str:
            return re.sub(r"\$([a-z_]+)", lambda found: values[found[1]], text)

        for variable in dashboard["templating"]["list"]:
            if variable.get("includeAll"):
                series, label = fill(variable["query"]).removeprefix("label_values(")[:-1].rsplit(", ", 1)
                values[variable["name"]] = "|".join(ask(prometheus, f"label/{label}/values", **{"match[]": series}))
        for panel in (one for outer in dashboard["panels"] for one in [outer, *outer.get("panels", [])]):
            for target in panel.get("targets", []):
                title = f"{path.stem}: {panel['title'] or panel['type']}"
                yield title, fill(target["expr"]), period * target["range"], panel.get("maxDataPoints", POINTS)
        for marks in dashboard["annotations"]["list"]:
            yield f"{path.stem}: {marks['name']}", fill(marks["expr"]), period, POINTS


def write_history(prometheus: Server, data: Path, end: int) -> None:
    """Of each series that a query reads over a period, its present value at every scrape."""
    periods: dict[str, tuple[int, str]] = {}
    for _, expr, period, _ in queries(prometheus):
        for selector in set(re.findall(r'[\w:]+\{(?:[^}"]|"[^"]*")*\}', expr)) if period else ():
            for series in ask(prometheus, "query", query=selector)["result"]:
                name = series["metric"].pop("__name__")
                name += "{" + ",".join(f"{key}={json.dumps(text)}" for key, text in sorted(series["metric"].items())) + "}"
                periods[name] = max(periods.get(name, (0, "")), (period, series["value"][1]))
    with open(data / "history", "w") as file:
        for name, (period, value) in sorted(periods.items()):
            file.writelines(f"{name} {value} {moment}\n" for moment in range(end - period, end, INTERVAL))
        file.write("# EOF\n")
    subprocess.run(["promtool", "tsdb", "create-blocks-from", "openmetrics", "--quiet", "--max-block-duration=1000h",
                    data / "history", data], check=True)
    print(f"{len(periods)} series have {sum(period for period, _ in periods.values()) // INTERVAL} older samples")


def measure(prometheus: Server) -> None:
    def seconds(expr: str, period: int, points: int) -> float:
        began, now = time.monotonic(), int(time.time())
        if period:
            ask(prometheus, "query_range", query=expr, start=now - period, end=now, step=period // points)
        else:
            ask(prometheus, "query", query=expr)
        return time.monotonic() - began

    times = [(sorted(seconds(expr, period, points) for _ in range(3))[1], title)
             for title, expr, period, points in queries(prometheus)]
    print(f"{len(times)} queries, on {ask(prometheus, 'status/tsdb')['headStats']['numSeries']} series. The slowest:")
    for median, title in sorted(times, reverse=True)[:5]:
        print(f"  {median:.3f} s  {title}", flush=True)


def main() -> None:
    with ExitStack() as stack:
        directory, began = Path(stack.enter_context(tempfile.TemporaryDirectory())), int(time.time())
        nodes = [Node(directory / str(index), USUAL, index) for index in range(NODES)]
        done = threading.Event()
        work = threading.Thread(target=Workload(nodes).run, args=[done])
        work.start()
        stack.callback(work.join)
        stack.callback(done.set)
        # No target has `cluster` or `node`, and all have labels that the exporter's own collide with.
        addresses = [f"127.0.0.1:{stack.enter_context(exporter(node)).port}" for node in nodes]
        job = {"job_name": "ganeti", "static_configs": [{"targets": addresses, "labels": {"role": "vm", "service": "vm"}}]}
        (directory / "prometheus.yml").write_text(json.dumps({
            "global": {"scrape_interval": f"{INTERVAL}s"}, "rule_files": [str(PROJECT / "alerts/rules/*.yml")],
            "scrape_configs": [job]}))
        port, data = free_port(), directory / "data"
        prometheus = stack.enter_context(Server(
            ["prometheus", f"--config.file={directory}/prometheus.yml", f"--storage.tsdb.path={data}",
             "--storage.tsdb.retention.time=60d", f"--web.listen-address=127.0.0.1:{port}"], port))
        time.sleep(120)
        write_history(prometheus, data, began)
        # It looks for new blocks once a minute, and the figures of now are over 5 minutes.
        time.sleep(max(70, began + 360 - time.time()))
        measure(prometheus)
        if sys.argv[1:]:
            subprocess.run(sys.argv[1:], cwd=PROJECT, env={**os.environ, "PROMETHEUS": f"http://127.0.0.1:{port}"}, check=True)


if __name__ == "__main__":
    main()
