"""Real Ray clusters of several nodes on loopback, and a way to find the processes a test left."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil

QUICK_TO_NOTICE = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "300"}
"""Ray would take some 20 s to be sure that a node is gone."""


def wait_for(condition, what, limit_s=90):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def processes_in(folder):
    """The live processes that work in `folder`. Ray's all work in their temporary folder."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.pid != os.getpid() and Path(process.cwd()).is_relative_to(folder):
                found.append(process)
    return found


def kill_tree(pid):
    with suppress(psutil.Error):
        top = psutil.Process(pid)
        for process in [top, *top.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()


@contextmanager
def short_folder():
    """A folder whose path is short enough for Ray's sockets, so that it can be TMPDIR."""
    folder = Path(tempfile.mkdtemp(prefix="t", dir="/tmp")).resolve()
    try:
        yield folder
    finally:
        for process in processes_in(folder):
            with suppress(psutil.Error):
                process.kill()
        shutil.rmtree(folder, ignore_errors=True)


class _Sink(BaseHTTPRequestHandler):
    def do_POST(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def offline_settings(folder):
    """The variables with which `ray start` stays on loopback and contacts nothing."""
    home = folder / "home"
    home.mkdir()
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    with HTTPServer(("127.0.0.1", 0), _Sink) as sink:
        threading.Thread(target=sink.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield {
                **{k: v for k, v in os.environ.items() if not k.startswith("RAY_")},
                "HOME": str(home),
                "TMPDIR": str(folder),
                "NO_PROXY": "127.0.0.1",
                "no_proxy": "127.0.0.1",
                "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
                "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
                "RAY_USAGE_STATS_ENABLED": "0",
                "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{sink.server_port}",
            }
        finally:
            sink.shutdown()


class Cluster:
    """A head started by `ray start`, and worker nodes that come and go."""

    def __init__(self, folder, environment):
        self.folder = folder
        self.token = secrets.token_hex(16)
        self.environment = {**environment, "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": self.token}
        self.nodes = []

    def start_head(self, cpus):
        command = ["-m", "ray.scripts.scripts", "start", "--head", "--port=0", "--no-monitor"]
        self.head = self._start([*command, "--include-dashboard=false"], cpus, QUICK_TO_NOTICE)
        self.address = self._address_of(self.head)

    def add_node(self, cpus=1, **variables):
        """The node's workers find its number in the variable NODE."""
        command = [str(Path(__file__).with_name("worker_node.py")), "start"]
        node = self._start([*command, f"--address={self.address}"], cpus, variables)
        self._address_of(node)
        return node

    def kill(self, node):
        if node.poll() is None:
            kill_tree(node.pid)
            node.wait()

    def _start(self, command, cpus, variables):
        folder = self.folder / str(len(self.nodes))
        folder.mkdir()
        options = ["--block", f"--num-cpus={cpus}", f"--temp-dir={folder}"]
        options += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        options += ["--include-log-monitor=false", "--object-store-memory=200000000"]
        with (folder / "log").open("w") as log:
            node = subprocess.Popen(
                [sys.executable, "-P", *command, *options],
                env={**self.environment, "NODE": folder.name, **variables},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.nodes.append(node)
        return node

    def _address_of(self, node):
        folder = self.folder / str(self.nodes.index(node))
        file = folder / "ray_current_cluster"

        def address():
            assert node.poll() is None, (folder / "log").read_text()
            return file.exists() and file.read_text().strip()

        return wait_for(address, "a node to start")


@contextmanager
def loopback_cluster(head_cpus=0):
    with short_folder() as folder, offline_settings(folder) as environment:
        cluster = Cluster(folder, environment)
        try:
            cluster.start_head(head_cpus)
            yield cluster
        finally:
            for node in cluster.nodes:
                cluster.kill(node)


UNFIT = """
import sys
from importlib import metadata

def version(name, real=metadata.version):
    return "0.0.1" if name == "numpy" else real(name.replace("storage-sweep", "not-installed"))

metadata.version = version
sys.modules.update(dict.fromkeys(["sweep", "solvers", "scenario_gen", "clusters"]))
"""


def unfit_install(folder):
    """A folder which, on a node's PYTHONPATH, hides this project and changes NumPy's version."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(UNFIT)
    return str(folder)
