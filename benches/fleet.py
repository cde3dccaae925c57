"""Many usual nodes under Prometheus or VictoriaMetrics, with the shipped rules and each profile."""

import itertools
import json
import os
import re
import signal
import statistics
import sys
import tempfile
import threading
import time
import urllib.parse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from nodes import NODES, PROJECT, USUAL, Node, node_name
from servers import Server, exporter, free_port

INTERVAL, SECONDS, WARM_UP_LIMIT, RULES_SETTLE = 15, 120, 1200, 65
RULES = str(PROJECT / "alerts/rules/*.yml")
PEER_RULES = os.environ.get("GANETI_RULES_PEER")


def query(server: Server, expression: str) -> float:
    reply = json.loads(server.get(f"/api/v1/query?{urllib.parse.urlencode({'query': expression})}", {}))
    return float(reply["data"]["result"][0]["value"][1])


def own_figures(server: Server, name: str) -> list[float]:
    return [float(value) for value in re.findall(rf"^{name}(?:\{{.*\}})? (\S+)$", server.get("/metrics", {}).decode(), re.M)]


def share_scraped(store: Server, count: int, seconds: int) -> float:
    """A store that falls behind skips scrapes, which `up` alone does not show. VictoriaMetrics answers 30 s late."""
    return query(store, f"sum(sum_over_time(up[{seconds}s] offset 30s))") / (count * seconds / INTERVAL)


def warm_up(name: str, store: Server, count: int) -> None:
    """Creating the series costs many times what filling them does."""
    began = time.monotonic()
    while time.monotonic() - began < WARM_UP_LIMIT:
        time.sleep(INTERVAL)
        with suppress(OSError, RuntimeError, IndexError):
            if share_scraped(store, count, 60) >= 0.99:
                print(f"{name}: {count} nodes, and a minute of good scrapes after {time.monotonic() - began:.0f} s", flush=True)
                return
    sys.exit(f"{name} does not keep up with {count} nodes on this machine")


def median_meanwhile(figure: Callable[[], float]) -> float:
    looks = []
    for _ in range(SECONDS // INTERVAL):
        time.sleep(INTERVAL)
        looks.append(figure())
    return statistics.median(looks)


def watch(store: Server, rules: Server, count: int, figure: Callable[[], float] = float) -> float:
    """Gives the median of `figure`."""
    servers = {store, rules}
    before = sum(server.cpu_seconds() for server in servers)
    median = median_meanwhile(figure)
    cores = (sum(server.cpu_seconds() for server in servers) - before) / SECONDS
    window = f"[{SECONDS}s]"
    print(f"  {share_scraped(store, count, SECONDS):.1%} of scrapes made and good")
    print(f"  series: {query(store, 'min(scrape_samples_scraped > 0)'):.0f} a node, "
          f"{query(store, 'max(scrape_samples_scraped)'):.0f} a master, {query(store, 'sum(scrape_samples_scraped)'):.0f} in all")
    print(f"  a scrape: {1000 * query(store, f'avg(quantile_over_time(0.5, scrape_duration_seconds{window}))'):.0f} ms, "
          f"the slowest {1000 * query(store, f'max(max_over_time(scrape_duration_seconds{window}))'):.0f} ms")
    print(f"  {cores:.2f} cores, {sum(server.peak_megabytes() for server in servers) / 1000:.1f} GB at its peak")
    return median


def rule_seconds(store: Server) -> float:
    return sum(own_figures(store, "prometheus_rule_group_last_duration_seconds"))


def print_slowest(server: Server) -> None:
    rules = [rule for group in json.loads(server.get("/api/v1/rules", {}))["data"]["groups"] for rule in group["rules"]]
    for rule in sorted(rules, key=lambda rule: -float(rule.get("evaluationTime", 0)))[:5]:
        print(f"    {rule.get('evaluationTime', 0):.3f} s  {rule['name']} {rule.get('labels', {}).get('ganeti_kind', '')}")


def prometheus(directory: Path, scrapes: dict[str, object], count: int) -> None:
    config, port = directory / "prometheus.yml", free_port()
    config.write_text(json.dumps({**scrapes, "rule_files": [RULES]}))
    with Server(["prometheus", f"--config.file={config}", f"--storage.tsdb.path={directory}/p",
                 f"--web.listen-address=127.0.0.1:{port}"], port) as store:
        warm_up("Prometheus", store, count)
        print(f"  version {json.loads(store.get('/api/v1/status/buildinfo', {}))['data']['version']}")
        seconds = watch(store, store, count, lambda: rule_seconds(store))
        failed = sum(own_figures(store, "prometheus_rule_evaluation_failures_total"))
        print(f"  all rules: {seconds:.2f} s, {failed:.0f} failures. The slowest:")
        print_slowest(store)
        # They may read what the lean profile leaves out.
        if PEER_RULES and directory.name == "full":
            config.write_text(json.dumps({**scrapes, "rule_files": [f"{PEER_RULES}/*.yml"]}))
            store.process.send_signal(signal.SIGHUP)
            time.sleep(RULES_SETTLE)
            theirs = median_meanwhile(lambda: rule_seconds(store))
            print(f"  the other rules: {theirs:.2f} s, so ours take {seconds / theirs:.2f} of their time", flush=True)


def victoria(directory: Path, scrapes: dict[str, object], count: int) -> None:
    (directory / "victoria.yml").write_text(json.dumps(scrapes))
    port, rules_port = free_port(), free_port()
    url = f"http://127.0.0.1:{port}"
    with ExitStack() as stack:
        store = stack.enter_context(Server(["victoria-metrics", f"-promscrape.config={directory}/victoria.yml",
                                            f"-storageDataPath={directory}/v", f"-httpListenAddr=127.0.0.1:{port}"], port))
        # Its queries wait for its writes, and so the rules begin only when the series have been made.
        warm_up("VictoriaMetrics", store, count)
        vmalert = stack.enter_context(Server(["vmalert", f"-rule={RULES}", f"-datasource.url={url}", f"-remoteWrite.url={url}",
                                              f"-notifier.url={url}", f"-httpListenAddr=127.0.0.1:{rules_port}"], rules_port))

        def iterations() -> Iterator[tuple[float, float]]:
            totals, runs = (own_figures(vmalert, f"vmalert_iteration_duration_seconds_{part}") for part in ("sum", "count"))
            return zip(totals, runs)

        time.sleep(RULES_SETTLE)
        before = iterations()
        watch(store, vmalert, count)
        seconds = sum((time2 - time1) / max(1, runs2 - runs1) for (time1, runs1), (time2, runs2) in zip(before, iterations()))
        failed = sum(own_figures(vmalert, "vmalert_(?:alerting|recording)_rules_error"))
        print(f"  all rules: {seconds:.2f} s, {failed:.0f} failures. The slowest:")
        print_slowest(vmalert)


STORES = {"prometheus": prometheus, "victoria": victoria}


def keep_running(nodes: list[Node], done: threading.Event) -> None:
    while not done.wait(SECONDS):
        for node in nodes:
            node.run_guests()


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    stores = [STORES[name] for name in sys.argv[2:3] or ["prometheus"]]
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nodes, targets = [], []
        for number in range(count):
            cluster, index = divmod(number, NODES)
            node = Node(directory / str(number), USUAL, index, f"cluster{cluster}.lab.example")
            nodes.append(node)
            # These trees lack sysfs and certificates, for which each node would have two alerts.
            port = stack.enter_context(exporter(node, "--no-collector.node-checks")).port
            targets.append({"targets": [f"127.0.0.1:{port}"], "labels": {"cluster": node.cluster, "node": node_name(index + 1)}})
        done = threading.Event()
        guests = threading.Thread(target=keep_running, args=[nodes, done])
        guests.start()
        stack.callback(guests.join)
        stack.callback(done.set)
        for store, profile in itertools.product(stores, sys.argv[3:] or ["lean", "full"]):
            job = {"job_name": "ganeti", "scrape_interval": f"{INTERVAL}s", "params": {"profile": [profile]},
                   "static_configs": targets}
            print(f"The {profile} profile")
            (directory / profile).mkdir(exist_ok=True)
            store(directory / profile, {"scrape_configs": [job]}, count)


if __name__ == "__main__":
    main()
