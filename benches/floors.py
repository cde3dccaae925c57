"""Checks the figures that a release must keep to, and exits with 1 if it misses any. docs/performance.md lists them."""

import os
import sys
import tempfile
from pathlib import Path

import children
import compare
from nodes import LARGE, USUAL, Node
from servers import BINARY

NODE_EXPORTER_VERSION = "1.5."


def check(name: str, ratio: float, lowest: float = 0, highest: float = float("inf")) -> bool:
    holds = lowest <= ratio <= highest
    bound = f"at least {lowest}" if lowest else f"at most {highest}"
    print(f"{'ok    ' if holds else 'MISSED'} {name}: {ratio:.2f}, {bound}")
    return holds


def main() -> None:
    released = os.environ.get("GANETI_EXPORTER_PEER") or sys.exit("Set GANETI_EXPORTER_PEER to the last release's binary.")
    programs = [program for program in compare.NODE_EXPORTERS if compare.version(program).startswith(NODE_EXPORTER_VERSION)]
    if not programs:
        sys.exit(f"Set NODE_EXPORTER to a node_exporter {NODE_EXPORTER_VERSION}x, such as Debian 12's.")

    with tempfile.TemporaryDirectory() as directory:
        usual, large = Node(Path(directory, "usual"), USUAL), Node(Path(directory, "large"), LARGE)
        ours, theirs = compare.with_node_exporter(usual, programs[0])
        small, big = compare.at_both_sizes(usual, large)
    print(f"drbd and diskstats: {ours}\nnode_exporter: {theirs}\nThe usual master: {small}\nThe large master: {big}")
    shares, released_shares = children.measure([BINARY, released])

    results = [
        check("CPU of a scrape, node_exporter's over ours", theirs.cpu / ours.cpu, lowest=9),
        check("Peak memory, ours over node_exporter's", ours.memory / theirs.memory, highest=0.6),
        check("CPU of a scrape, the large node's over the usual one's", big.cpu / small.cpu, highest=10),
        check("Peak memory, the large node's over the usual one's", big.memory / small.memory, highest=10),
        *(check(f"CPU of a {role} with its children, over the last release's", share / released_shares[role], highest=1.5)
          for role, share in shares.items()),
    ]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
