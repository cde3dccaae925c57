"""A real Prometheus in the lab's network, on the scrape config that the project ships."""

import json
import subprocess
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any

from lab import ADDRESSES, PROJECT

ADDRESS = "127.0.0.1:19090"


class Prometheus:
    def __init__(self, interval: str = "15s", alertmanager: str = "") -> None:
        """With the address of an Alertmanager, it also has the shipped rules."""
        self._dir = tempfile.TemporaryDirectory()
        config = (PROJECT / "packaging/prometheus/sd.yml").read_text().replace("15s", interval)
        for host in "node1", "node2":
            config = config.replace(f"{host}.example.com", ADDRESSES[host])
        if alertmanager:
            config += f"alerting: {{alertmanagers: [{{static_configs: [{{targets: ['{alertmanager}']}}]}}]}}\n"
            config += f"rule_files: ['{PROJECT}/alerts/rules/*.yml']\n"
        path = Path(self._dir.name, "prometheus.yml")
        path.write_text(config)
        self._process = subprocess.Popen(
            ["prometheus", f"--config.file={path}", f"--storage.tsdb.path={self._dir.name}/data",
             f"--web.listen-address={ADDRESS}"], stderr=subprocess.DEVNULL)

    def __enter__(self) -> "Prometheus":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.wait()
        self._dir.cleanup()

    def query(self, expression: str) -> list[Any]:
        url = f"http://{ADDRESS}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as reply:
            return list(json.load(reply)["data"]["result"])

    def by_node(self, expression: str) -> dict[str, float]:
        return {row["metric"]["node"].split(".")[0]: float(row["value"][1]) for row in self.query(expression)}
