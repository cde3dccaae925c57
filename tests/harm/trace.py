#!/usr/bin/env python3
"""Runs a program and all its children under strace, and lists each call that could change the machine.

Usage: trace.py [--allow PATH]... [--state DIR] [--keep-off PATTERN] -- PROGRAM [ARGUMENT]...

It ends when the program does, and passes SIGTERM on. The exit code is 1 if there was such a call, even one that failed.
"""

import argparse
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

# Every call that takes a path, and those that write, lock or control through a descriptor.
TRACED = ("%file,write,writev,pwrite64,pwritev,pwritev2,sendfile,splice,copy_file_range,ftruncate,fallocate,fchmod,"
          "fchown,fsetxattr,fremovexattr,flock,fcntl,ioctl,mmap,bind,%ipc")
# Any other call that takes a path is a change.
LOOKS = set("""access chdir execve faccessat faccessat2 fstat fstatfs getcwd getxattr inotify_add_watch lgetxattr
               llistxattr listxattr lstat newfstatat readlink readlinkat stat statfs statx""".split())
# Any other request to a device is a change.
QUESTIONS = re.compile(r"DM_(VERSION|LIST_DEVICES|LIST_VERSIONS|DEV_STATUS|TABLE_STATUS|TABLE_DEPS)|BLK(GET\w+|\w+GET|IO\w+"
                       r"|ALIGNOFF)|TCGETS\w*|TIOCG\w+|FIO\w+|SIOCG\w+")
# What may be opened for writing, written to or controlled, and why that changes nothing.
ALLOWED = {
    r"/dev/null": "it keeps nothing",
    r"(pipe|socket|anon_inode):.*": "it is no file",
    r"/proc/\d+/task/\d+/comm|/proc/self/task/\d+/comm": "a thread names itself",
}
# These take only questions, but must be opened for writing to do so.
CONTROLS = {
    r"/dev/mapper/control": "LVM asks the kernel for each volume's state",
}
# The requests to these cannot be told apart from outside. `xl list`, `info` and `uptime` only ask.
XEN = r"/dev/xen/(privcmd|hypercall|xenbus)|/proc/xen/(privcmd|xenbus)"

CALL = re.compile(r"\d+ +(\w+)\((.*)")


def is_within(directory: str, name: str, arguments: str) -> bool:
    """Whether the call touches only this directory and the files in it."""
    paths = re.findall(r'"(/.*?)"|\d<(/.*?)>', arguments)
    inside = (re.fullmatch(re.escape(directory) + r"(/[\w-]+)?", one or other) for one, other in paths)
    return bool(directory and paths) and all(inside) and "link" not in name.replace("unlink", "")


def harmful(lines: Iterable[str], allowed: list[str], keep_off: str, state: str) -> Iterator[str]:
    harmless = "|".join([*ALLOWED, XEN, *(re.escape(path) for path in allowed)])
    for line in lines:
        if (call := CALL.match(line)) and not (is_within(state, call[1], call[2])
                                               or is_harmless(call[1], call[2], harmless, keep_off)):
            yield line.strip()


def is_harmless(name: str, arguments: str, harmless: str, keep_off: str) -> bool:
    if name in ("open", "openat", "openat2"):
        path = first(r'"(.*?)"', arguments)
        writes = re.search(r"O_(WRONLY|RDWR|CREAT|TRUNC|TMPFILE|EXCL)", arguments)
        may_write = re.fullmatch("|".join([harmless, *CONTROLS]), path)
        return not re.fullmatch(keep_off, path) and (not writes or bool(may_write))
    if name == "fcntl":
        return not re.search(r"F_(OFD_)?SETL(K|EASE)", arguments)
    if name == "bind":
        return "AF_UNIX" not in arguments
    if name == "mmap" and not ("PROT_WRITE" in arguments and "MAP_SHARED" in arguments and "<" in arguments):
        return True
    if name == "ioctl" and QUESTIONS.fullmatch(first(r">, (\w+)", arguments)):
        return True
    if name in ("write", "writev", "sendfile", "ioctl", "mmap"):
        return bool(re.fullmatch(harmless + r"|/\[aio\].*", first(r"\d+<(.*?)>[,(]", arguments)))
    return name in LOOKS


def first(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    return found[1] if found else ""


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--allow", action="append", default=[], help="a file that may be written, such as the log")
    parser.add_argument("--state", default="", help="a directory whose files may be changed in any way")
    parser.add_argument("--keep-off", default=r"/dev/(drbd|rbd).*", help="paths that may not even be opened")
    parser.add_argument("command", nargs="+")
    options = parser.parse_args()
    with tempfile.NamedTemporaryFile("r", errors="replace") as trace:
        strace = subprocess.Popen(["strace", "-f", "-y", "-qq", "-s0", "-o", trace.name, "-e", f"trace={TRACED}",
                                   "-e", "signal=none", "--seccomp-bpf", *options.command])

        def stop(*_: object) -> None:
            for child in subprocess.run(["pgrep", "-P", str(strace.pid)], capture_output=True, check=False).stdout.split():
                os.kill(int(child), signal.SIGTERM)

        signal.signal(signal.SIGTERM, stop)
        strace.wait()
        lines = trace.readlines()
    started = (first(r'execve\("(.*?)"', line) for line in lines if "ENOENT" not in line)
    print("ran:", *sorted({Path(program).name for program in started if program}))
    own_outputs = [os.readlink(f"/proc/self/fd/{descriptor}") for descriptor in (1, 2)]
    found = list(harmful(lines, [*options.allow, *own_outputs], options.keep_off, options.state))
    for line in found[:50]:
        print("harm:", line)
    return 1 if found else strace.returncode


if __name__ == "__main__":
    sys.exit(main())
