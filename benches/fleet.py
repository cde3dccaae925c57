"""Many usual nodes under one Prometheus, and then under VictoriaMetrics, with the shipped rules."""

import json
import re
import sys
import tempfile
import time
import urllib.parse
from contextlib import ExitStack
from pathlib import Path

from nodes import NODES, PROJECT, USUAL, Node, node_name
from servers import Server, exporter, free_port

SECONDS = 240
RULES = str(PROJECT / "alerts/rules/*.yml")


def query(server: Server, expression: str) -> float:
    reply = json.loads(server.get(f"/api/v1/query?{urllib.parse.urlencode({'query': expression})}", {}))
    return float(reply["data"]["result"][0]["value"][1])


def own_figures(server: Server, name: str) -> list[float]:
    return [float(value) for value in re.findall(rf"^{name}(?:\{{.*\}})? (\S+)$", server.get("/metrics", {}).decode(), re.M)]


def watch(name: str, store: Server, rules: Server) -> None:
    """The first half is for creating the series, and the second is measured."""
    time.sleep(SECONDS / 2)
    servers = {store, rules}
    before = sum(server.cpu_seconds() for server in servers)
    time.sleep(SECONDS / 2)
    cores = (sum(server.cpu_seconds() for server in servers) - before) / (SECONDS / 2)
    window = f"[{SECONDS // 2}s]"
    print(f"{name}: {query(store, 'count(up)'):.0f} nodes, {query(store, f'avg(avg_over_time(up{window}))'):.1%} of scrapes good")
    print(f"  series: {query(store, 'min(scrape_samples_scraped > 0)'):.0f} a node, "
          f"{query(store, 'max(scrape_samples_scraped)'):.0f} a master, {query(store, 'sum(scrape_samples_scraped)'):.0f} in all")
    print(f"  a scrape: {1000 * query(store, f'avg(quantile_over_time(0.5, scrape_duration_seconds{window}))'):.0f} ms, "
          f"the slowest {1000 * query(store, f'max(max_over_time(scrape_duration_seconds{window}))'):.0f} ms")
    print(f"  {cores:.2f} cores, {sum(server.peak_megabytes() for server in servers) / 1000:.1f} GB at its peak")


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        targets = []
        for number in range(count):
            cluster, index = divmod(number, NODES)
            node = Node(directory / str(number), USUAL, index, f"cluster{cluster}.lab.example")
            port = stack.enter_context(exporter(node)).port
            targets.append({"targets": [f"127.0.0.1:{port}"], "labels": {"cluster": node.cluster, "node": node_name(index + 1)}})
        scrapes = {"scrape_configs": [{"job_name": "ganeti", "scrape_interval": "15s", "static_configs": targets}]}
        (directory / "victoria.yml").write_text(json.dumps(scrapes))
        (directory / "prometheus.yml").write_text(json.dumps({**scrapes, "rule_files": [RULES]}))

        port = free_port()
        with Server(["prometheus", f"--config.file={directory}/prometheus.yml", f"--storage.tsdb.path={directory}/p",
                     f"--web.listen-address=127.0.0.1:{port}"], port) as prometheus:
            watch("Prometheus", prometheus, prometheus)
            print(f"  all rules: {sum(own_figures(prometheus, 'prometheus_rule_group_last_duration_seconds')):.2f} s, "
                  f"{sum(own_figures(prometheus, 'prometheus_rule_evaluation_failures_total')):.0f} failures", flush=True)

        port, rules_port = free_port(), free_port()
        url = f"http://127.0.0.1:{port}"
        with Server(["victoria-metrics", f"-promscrape.config={directory}/victoria.yml", f"-storageDataPath={directory}/v",
                     f"-httpListenAddr=127.0.0.1:{port}"], port) as victoria, \
             Server(["vmalert", f"-rule={RULES}", f"-datasource.url={url}", f"-remoteWrite.url={url}", f"-notifier.url={url}",
                     f"-httpListenAddr=127.0.0.1:{rules_port}"], rules_port) as vmalert:
            watch("VictoriaMetrics", victoria, vmalert)
            totals, runs = (own_figures(vmalert, f"vmalert_iteration_duration_seconds_{part}") for part in ("sum", "count"))
            failed = sum(own_figures(vmalert, "vmalert_(?:alerting|recording)_rules_error"))
            print(f"  all rules: {sum(total / count for total, count in zip(totals, runs)):.2f} s, {failed:.0f} failures")


if __name__ == "__main__":
    main()
