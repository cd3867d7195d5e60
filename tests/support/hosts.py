"""Two hosts on one machine: network namespaces, each with its own name, folders and memory."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from parallel_nesa.kernels.primitives.compiler import cache_folder

from .processes import BIN, call, wait_until

# They exist only within the two namespaces, which are joined to nothing else.
ADDRESSES = ("10.213.0.1", "10.213.0.2")

# Stands in for ssh. Both hosts find `own` under one path, but it holds different files.
_LOGIN = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1
shift
exec ip netns exec {prefix}-$host unshare --uts --ipc --mount sh -c '
    hostname "host${{1##*.}}" && mount -t tmpfs none /dev/shm && mount --bind "$2/$1" "$2/own" &&
    cd "$2/own/work" && eval exec "$3"' sh "$host" {root} "$*"
"""


@dataclass(frozen=True)
class Hosts:
    root: Path
    prefix: str

    def work(self, host):
        return self.root / ADDRESSES[host] / "work"

    def command(self, line, ranks):
        """`nesa` under mpirun on the first host, with so many ranks on each of the two."""
        own = self.root / "own"
        login = str(self.root / "login")
        slots = ",".join(f"{host}:{count}" for host, count in zip(ADDRESSES, ranks, strict=True))
        words = [
            *("env", f"TMPDIR={own}/tmp", f"NUMBA_CACHE_DIR={own}/cache"),
            *("FI_PROVIDER=tcp", "UCX_TLS=tcp,self"),
            *(str(BIN / "mpirun"), "-launcher", "ssh", "-launcher-exec", login, "-iface", "wire"),
            *("-hosts", slots, "-n", str(sum(ranks)), sys.executable, "-m", "parallel_nesa"),
            *line.split(),
        ]
        return [login, ADDRESSES[0], shlex.join(words)]

    def nesa(self, line, ranks=(1, 1), status=0):
        done = call(self.command(line, ranks))
        assert done.returncode == status, done.stderr
        return done

    def processes(self, host):
        return list(map(int, _ip("netns", "pids", f"{self.prefix}-{ADDRESSES[host]}").split()))

    def kill(self, host):
        for pid in self.processes(host):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def packets_sent(self, host):
        counter = "/sys/class/net/wire/statistics/tx_packets"
        return int(_ip("netns", "exec", f"{self.prefix}-{ADDRESSES[host]}", "cat", counter))


@contextlib.contextmanager
def two_hosts(root):
    """Skips the test where they cannot be made, and removes them afterwards."""
    if not (BIN / "hydra_pmi_proxy").exists():
        pytest.skip("the two hosts need the mpirun of MPICH")
    hosts = Hosts(root, f"nesa{os.getpid()}")
    names = [f"{hosts.prefix}-{address}" for address in ADDRESSES]
    _make_folders(hosts)
    with contextlib.ExitStack() as stack:
        try:
            for host, name in enumerate(names):
                _ip("netns", "add", name)
                stack.callback(_ip, "netns", "delete", name)
                stack.callback(hosts.kill, host)
            _ip(
                "-n",
                names[0],
                "link",
                "add",
                "wire",
                "type",
                "veth",
                "peer",
                "wire",
                "netns",
                names[1],
            )
            for name, address in zip(names, ADDRESSES, strict=True):
                _ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
                _ip("-n", name, "link", "set", "wire", "up")
                _ip("-n", name, "link", "set", "lo", "up")
                subprocess.run([root / "login", address, "true"], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"cannot make network namespaces: {error}")
        for name in names:  # until then, MPI does not see the wire
            wait_until(
                lambda name=name: " UP " in _ip("-n", name, "-brief", "link", "show", "wire")
            )
        yield hosts


def _make_folders(hosts):
    root = hosts.root
    (root / "own").mkdir()
    (root / "login").write_text(_LOGIN.format(prefix=hosts.prefix, root=shlex.quote(str(root))))
    (root / "login").chmod(0o755)
    compiled = cache_folder()
    for address in ADDRESSES:
        for name in ("work", "tmp", "cache"):
            (root / address / name).mkdir(parents=True)
        if compiled is not None:  # a copy each, to spare a minute of compiling
            shutil.copytree(compiled, root / address / "cache/parallel-nesa" / compiled.name)


def _ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout
