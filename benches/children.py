"""What a node costs with the programs that the exporter runs: real LVM on a loop device, and real hspace and hcheck."""

import gzip
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nodes import DATA, NODES, USUAL, Node
from servers import BINARY, Server, exporter

INTERVAL, SECONDS = 15, 300
HTOOLS = Path("/usr/lib/ganeti/3.0/usr/bin")
# What docs/cluster.md says of the capacity collector, in seconds.
CAPACITY_INTERVAL, HSPACE_CPU_BUDGET = 1800, 1.8


@contextmanager
def volume_group(directory: Path, volumes: list[str]) -> Iterator[str]:
    """Gives the command that runs LVM on it alone. Its volumes are not activated, which would take a device-mapper."""
    directory.mkdir()
    with open(directory / "disk", "w") as disk:
        disk.truncate(2 << 30)
    device = subprocess.check_output(["losetup", "--find", "--show", directory / "disk"], text=True).strip()
    try:
        (directory / "lvm.conf").write_text(
            f'global {{ activation=0 locking_dir="{directory}" }} backup {{ backup=0 archive=0 }}\n'
            f'devices {{ global_filter=["a|^{device}$|", "r|.*|"] obtain_device_list_from_udev=0 hints="none" }}')
        commands = [f"vgcreate xenvg {device}", *(f"lvcreate -Zn -an -l1 -n {name} xenvg" for name in volumes)]
        for command in commands:
            subprocess.run(["lvm", *command.split()], env={**os.environ, "LVM_SYSTEM_DIR": str(directory)},
                           capture_output=True, check=True)
        yield f"LVM_SYSTEM_DIR={directory} /usr/sbin/lvm"
    finally:
        subprocess.run(["losetup", "--detach", device], check=True)


def use_lvm(node: Node, lvm: str) -> None:
    """The real report costs its time, and the exporter gets one in which the volumes are active."""
    run = f'{lvm.replace(" ", " exec ")} "$@"'
    node.program("lvm", f'[ "$1" = fullreport ] || {run}\ncat {node.dir}/lvm.json\n{run} >{node.dir}/real.json')


def use_htools(node: Node) -> None:
    """They read a file in place of luxid: nodes of 256 GiB and 64 cores, and guests of 2 GiB, which leaves half the room."""
    [group] = json.loads(node.read(f"{DATA}/config.data"))["nodegroups"]
    nodes = [f"n{index}|262144|2048|157696|8388608|6327808|64|{'N' if index else 'M'}|{group}|12||N|0|1|1.0"
             for index in range(NODES)]
    instances = [f"i{index}|2048|20608|2|running|Y|n{index % NODES}|n{(index + 1 + index // NODES % 19) % NODES}|drbd||1|-"
                 for index in range(USUAL.instances)]
    policy = "2048,2,20480,1,1,1|128,1,1024,1,1,1;32768,8,1048576,16,8,12|drbd,plain|4.0|32.0"
    lines = [f"default|{group}|preferred||", "", *nodes, "", *instances, "", "", f"|{policy}", f"default|{policy}", ""]
    (node.dir / "cluster.txt").write_text("\n".join(lines))
    for tool in "hspace", "hcheck":
        node.program(tool, f'shift; exec {HTOOLS / tool} -t {node.dir}/cluster.txt "$@"')


def cpu_of(command: list[str]) -> float:
    before = os.times()
    subprocess.run(command, capture_output=True, check=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def spent(server: Server) -> tuple[float, float]:
    return server.cpu_seconds(), server.children_cpu_seconds()


def htools_share(master: Node, server: Server) -> float:
    """In % of a core. They run too seldom to be watched, so it follows from their first runs and the documented pacing."""
    while b'ganeti_collector_up{collector="capacity"} 1' not in (body := gzip.decompress(server.get())):
        time.sleep(5)
    if b"\nganeti_capacity_allocatable_instances " not in body or b"\nganeti_lv_active{" not in body:
        raise RuntimeError("hspace or LVM has failed")
    hcheck = cpu_of([str(master.dir / "bin/hcheck"), "-L", "--machine-readable", "--no-simulation"])
    hspace = server.children_cpu_seconds() - hcheck
    period = CAPACITY_INTERVAL * max(1, hspace / HSPACE_CPU_BUDGET)
    print(f"CPU of hcheck: {hcheck:.2f} s every {CAPACITY_INTERVAL // 60} min; "
          f"hspace: {hspace:.0f} s every {period / 3600:.1f} h")
    return 100 * (hcheck / CAPACITY_INTERVAL + hspace / period)


def measure(binaries: list[str]) -> list[dict[str, float]]:
    """For each binary, the % of a core that it takes on a master and on another node. All run at the same time."""
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nodes = {"master": Node(directory / "master", USUAL), "node": Node(directory / "node", USUAL, 1)}
        lvm = stack.enter_context(volume_group(directory / "lvm", nodes["master"].volumes))
        for node in nodes.values():
            use_lvm(node, lvm)
        use_htools(nodes["master"])
        builds = [{role: stack.enter_context(exporter(node, binary=binary)) for role, node in nodes.items()}
                  for binary in binaries]
        htools = [{"master": htools_share(nodes["master"], build["master"]), "node": 0} for build in builds]

        def scrape_all() -> None:
            for role, node in nodes.items():
                node.advance()
                for build in builds:
                    build[role].get()

        # The first scrapes fill caches.
        for _ in range(2):
            time.sleep(1.1)
            scrape_all()
        time.sleep(1.1)
        before = {server: spent(server) for build in builds for server in build.values()}
        began = time.monotonic()
        for turn in range(1, SECONDS // INTERVAL + 1):
            scrape_all()
            time.sleep(max(0, began + turn * INTERVAL - time.monotonic()))

        shares: list[dict[str, float]] = [{} for _ in binaries]
        for binary, build, tools, share in zip(binaries, builds, htools, shares):
            for role, server in build.items():
                own, children = (100 * (now - then) / SECONDS for now, then in zip(spent(server), before[server]))
                share[role] = own + children + tools[role]
                volumes = (nodes[role].dir / "real.json").read_text().count('"lv_name"')
                print(f"{binary} on a {role}, in % of a core: {share[role]:.2f}. Itself {own:.3f}, htools {tools[role]:.3f}, "
                      f"other children {children:.3f}, with LVM on {volumes} volumes")
    return shares


if __name__ == "__main__":
    measure(list(filter(None, [BINARY, os.environ.get("GANETI_EXPORTER_PEER")])))
