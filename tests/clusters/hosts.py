"""Two hosts on this machine, joined by a cable and to nothing else. For Linux, as root.

Each has its own network, host name, processes and /tmp, and both see one shared folder.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.clusters.loopback import wait_for
from tests.clusters.meddling import Cues

ADDRESSES = {"n1": "10.0.0.5", "n2": "10.0.0.6"}
REPORT_PORT = 8099

OWN_ROUTE = f"""

class _OwnRoute:
    '''Ray finds its own address by asking for the route to a public one. This names the head.'''

    def find_spec(self, name, path, target=None):
        if name != "ray._private.services":
            return None
        from ray._common import network_utils

        find = network_utils.node_ip_address_from_perspective
        network_utils.node_ip_address_from_perspective = lambda address=None: find(
            address or "{ADDRESSES["n1"]}:6379"
        )


sys.meta_path.insert(0, _OwnRoute())
"""


class Host:
    def __init__(self, name, shared, variables, stack):
        self.name, self.shared = name, shared
        self.temp, home = shared / f"{name}-tmp", shared / f"{name}-home"
        self.temp.mkdir()
        home.mkdir()
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        self.variables = {**variables, "HOME": str(home)}
        self._stack = stack

        # When the first process of a host ends, the system kills all its others.
        own = ["--net", "--uts", "--mount", "--pid", "--mount-proc", "--fork", "--kill-child"]
        first = ["sh", "-c", "echo up; cat; exit"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = stack.enter_context(subprocess.Popen(["unshare", *own, *first], **pipes))
        assert holder.stdout.readline(), "cannot make namespaces"
        (self.first,) = psutil.Process(holder.pid).children()
        self._started, self._power = [], holder.stdin
        stack.callback(self._end)
        self.run("hostname", name)
        self.run("ip", "link", "set", "lo", "up")
        for file in "hosts", "resolv.conf":
            self.run("mount", "--bind", shared / file, f"/etc/{file}")
        self.run("mount", "--bind", self.temp, "/tmp")

    def start(self, *command, **variables):
        """Returns the process, whose `log` is the file of its output."""
        enter = ["nsenter", f"--target={self.first.pid}", "--net", "--uts", "--mount", "--pid"]
        log = self.shared / "logs" / f"{self.name}-{len(self._started)}-{Path(command[0]).name}"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*enter, "env", "-C", str(self.shared), *map(str, command)],
                env=self.variables | variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        process.log = log
        self._started.append(process)
        return process

    def run(self, *command, status=0, **variables):
        process = self.start(*command, **variables)
        process.wait(timeout=300)
        output = process.log.read_text()
        assert status in (None, process.returncode), output
        return output

    def programs(self):
        """The names of the live processes."""
        rows = (
            line.split(maxsplit=1) for line in self.run("ps", "-eo", "stat=,comm=").splitlines()
        )
        return {name for state, name in rows if state[0] != "Z"}

    def tries_without_route(self):
        """How often a process has tried an address that is neither host's."""
        names, values = self.run("grep", "^Ip:", "/proc/net/snmp").splitlines()
        return int(values.split()[names.split().index("OutNoRoutes")])

    def _end(self):
        self._power.close()
        for process in self._started:
            process.wait()


@contextmanager
def two_hosts():
    """Yields both hosts, and the `Cues` that their Ray workers obey."""
    interfaces = {name for _, name in socket.if_nameindex() if psutil.net_if_stats()[name].isup}
    assert interfaces == {"lo"}, "run this by `make test-cluster`, which leaves it loopback alone"
    for place in Path(__file__), Path(sys.prefix):
        assert not place.resolve().is_relative_to("/tmp"), "each host has a /tmp of its own"

    with ExitStack() as stack:
        shared = Path(tempfile.mkdtemp(prefix="sweep-hosts-", dir="/var/tmp"))
        stack.callback(shutil.rmtree, shared)
        (shared / "logs").mkdir()
        names = {"localhost": "127.0.0.1", **ADDRESSES}
        (shared / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in names.items()))
        (shared / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        cues = Cues(shared / "cues")
        with (cues.folder / "sitecustomize.py").open("a") as file:
            file.write(OWN_ROUTE)
        variables = {
            **cues.variables(),
            **{name: value for name, value in os.environ.items() if name.startswith("OPENBLAS")},
            "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin",
            "LANG": "C.UTF-8",
            "SLURM_CONF": str(shared / "slurm.conf"),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{REPORT_PORT}",
        }
        one, two = hosts = [Host(name, shared, variables, stack) for name in ADDRESSES]
        ends = [["name", "eth0", "netns", str(host.first.pid)] for host in hosts]
        subprocess.run(
            ["ip", "link", "add", *ends[0], "type", "veth", "peer", *ends[1]], check=True
        )
        for host in hosts:
            host.run("ip", "address", "add", f"{ADDRESSES[host.name]}/24", "dev", "eth0")
            host.run("ip", "link", "set", "eth0", "up")
            host.start("python", "-m", "http.server", "-b", "127.0.0.1", "-d", "logs", REPORT_PORT)
        yield one, two, cues


SLURM_CONF = """
ClusterName=test
SlurmctldHost=n1
SlurmUser=root
AuthInfo=socket={shared}/munge.socket,cred_expire=10
StateSaveLocation={shared}/state
SlurmdSpoolDir={shared}/spool-%n
SlurmctldPidFile={shared}/slurmctld.pid
SlurmdPidFile={shared}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=n[1-2] CPUs=1 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def start_slurm(one, two):
    shared = one.shared
    (shared / "slurm.conf").write_text(SLURM_CONF.format(shared=shared))
    (shared / "munge.key").touch(0o600)
    (shared / "munge.key").write_bytes(secrets.token_bytes(128))
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    options = [f"--{option}={shared}/munge.{suffix}" for option, suffix in files.items()]
    # Without --force, munged wants a socket that all users can reach.
    one.start("munged", "--foreground", "--force", *options)
    wait_for((shared / "munge.socket").exists, "munged")
    one.start("slurmctld", "-D")
    for host in one, two:
        host.start("slurmd", "-D", "-N", host.name)
    idle = "sinfo", "--noheader", "--format=%D %t"
    wait_for(lambda: one.run(*idle, status=None).strip() == "2 idle", "Slurm's nodes")
