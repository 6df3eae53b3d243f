"""Trimming from a local Ray cluster what this pool never uses, and `ray.init` has no switch for.

It reaches into Ray, so it applies only to the releases it was tested on. Others start more slowly.
"""

from __future__ import annotations

import shlex
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import ray

TESTED_RELEASES = ("2.61.",)

_AGENT_OPTIONS = ("--dashboard_agent_command", "--runtime_env_agent_command")
_NOT_IN_USE = -1


@contextmanager
def quick_start() -> Iterator[None]:
    """Goes around `ray.init`, in a process that does nothing else with Ray's start."""
    if not ray.__version__.startswith(TESTED_RELEASES):
        yield
        return
    from ray._private import services
    from ray._private.node import Node
    from ray.util import serialization_addons

    def start_without_agents(command: list[str], *args: Any, **options: Any) -> Any:
        return start_process(list(map(_idle_if_agent, command)), *args, **options)

    def start_and_await_node(node: Any) -> None:
        _report_agents_ports(node, reserved.getsockname()[1])
        start_node(node)
        # Ray looks for the new node only once a second.
        deadline = time.monotonic() + 5
        while not node.get_gcs_client().get_all_node_info() and time.monotonic() < deadline:
            time.sleep(0.005)

    # These processes serve the autoscaler, usage reports and log forwarding.
    for starter in ("start_monitor", "start_api_server", "start_log_monitor"):
        setattr(Node, starter, lambda *_, **__: None)
    # The driver handles bytes alone, and this would import pydantic while the workers wait.
    serialization_addons.apply = lambda _: None
    start_process, services.start_ray_process = services.start_ray_process, start_without_agents
    start_node, Node.start_ray_processes = Node.start_ray_processes, start_and_await_node
    with socket.socket() as reserved:
        # Ray insists on a real port for one agent. Holding it keeps any other program from it.
        reserved.bind(("127.0.0.1", 0))
        yield
        reserved.detach()


def _idle_if_agent(argument: str) -> str:
    """The agents serve metrics and runtime environments, and take a second each to start.

    A node starts no worker until they are up, and ends when they do, so idle processes stand in.
    """
    option = argument.partition("=")[0]
    idle = shlex.join([sys.executable, "-IS", "-c", "import signal; signal.pause()"])
    return f"{option}={idle}" if option in _AGENT_OPTIONS else argument


def _report_agents_ports(node: Any, reserved_port: int) -> None:
    """As the agents of a minimal install do."""
    raylet = import_module("ray._raylet")
    for name, port in (
        (raylet.METRICS_AGENT_PORT_NAME, _NOT_IN_USE),
        (raylet.METRICS_EXPORT_PORT_NAME, _NOT_IN_USE),
        (raylet.DASHBOARD_AGENT_LISTEN_PORT_NAME, _NOT_IN_USE),
        (raylet.RUNTIME_ENV_AGENT_PORT_NAME, reserved_port),
    ):
        raylet.persist_port(node.get_session_dir_path(), node.node_id, name, port)
