"""Submitting tasks to Ray, retrying them and watching the nodes. Runs in the driver process."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray import exceptions
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from clusters import worker
from clusters.pool import ClusterError

TRIES = 3
"""For a task that raises or whose worker dies."""
LOSSES = 10
"""For a task whose node is lost, which is seldom the task's fault."""

PULSE_S = 0.5
NODE_CHECK_S = 20
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 0.003, 0.2


@dataclass
class _Job:
    number: int
    arguments: tuple[Any, ...]
    failures: int = 0
    losses: int = 0


class Dispatcher:
    def __init__(
        self, send: Callable[[Any], None], versions: Mapping[str, str], modules: Sequence[str]
    ) -> None:
        ray.cloudpickle.register_pickle_by_value(worker)
        self._send = send
        self._needs = (versions, modules)
        # Retries are counted here, where a lost node can be told from a failing task.
        self._call = ray.remote(num_cpus=1, max_retries=0, enable_task_events=False)(worker.call)
        self._shared: dict[int, Any] = {}
        self._running: dict[Any, _Job] = {}
        self._pause_s = SHORTEST_PAUSE_S

    def serve(self, inbox: SimpleQueue[Any]) -> None:
        """Obey the launcher's messages for ever."""
        if any(self._needs):
            self._check_nodes()
        threading.Thread(target=_watch_nodes, args=(inbox,), daemon=True).start()
        while True:
            with suppress(Empty):
                self._obey(inbox.get(block=not self._running))
                while True:
                    self._obey(inbox.get_nowait())
            if self._running:
                self._collect()

    def _obey(self, message: tuple[Any, ...]) -> None:
        match message:
            case "task", number, payload, keys:
                self._pause_s = SHORTEST_PAUSE_S
                self._submit(_Job(number, (payload, *(self._shared[key] for key in keys))))
            case "share", key, payload:
                # The copy stays on the driver's node, so it outlives every other node.
                self._shared[key] = ray.put(payload)
            case "free", keys:
                for key in keys:
                    self._shared.pop(key, None)
            case "abandon", numbers:
                for ref in [ref for ref, job in self._running.items() if job.number in numbers]:
                    del self._running[ref]
                    ray.cancel(ref, force=True)
            case _:
                self._send(message)

    def _submit(self, job: _Job) -> None:
        self._running[self._call.remote(*self._needs, *job.arguments)] = job

    def _collect(self) -> None:
        refs = list(self._running)
        # The launcher answers a result at once, if at all, so the inbox is watched ever less.
        self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
        if ray.wait(refs, timeout=self._pause_s)[0]:
            self._pause_s = SHORTEST_PAUSE_S
            for ref in ray.wait(refs, num_returns=len(refs), timeout=0)[0]:
                self._settle(ref)

    def _settle(self, ref: Any) -> None:
        job = self._running.pop(ref)
        try:
            kind, content, seconds = ray.get(ref)
        except (exceptions.NodeDiedError, exceptions.ObjectLostError):
            kind, content, seconds = "lost", f"its node was lost {LOSSES} times", 0.0
        except exceptions.RayError as error:
            kind, content, seconds = "error", _crash_reason(error), 0.0
        if kind == "unfit":
            raise _unfit(*content)
        if kind == "value":
            self._send(("done", job.number, content, None, seconds))
            return
        job.losses += kind == "lost"
        job.failures += kind == "error"
        if job.failures < TRIES and job.losses < LOSSES:
            self._submit(job)
        else:
            self._send(("done", job.number, None, content, seconds))

    def _check_nodes(self) -> None:
        """Refuse an unfit node before any work starts.

        Every worker also checks itself before its first task, which covers the nodes that are
        too slow for this check, and those that join later.
        """
        check = ray.remote(num_cpus=0, max_retries=0)(worker.faults)
        pending = {}
        for node in ray.nodes():
            if node["Alive"] and node["Resources"].get("CPU"):
                there = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
                ref = check.options(scheduling_strategy=there).remote(*self._needs)
                pending[ref] = node["NodeID"]
        deadline = time.monotonic() + NODE_CHECK_S
        while pending and time.monotonic() < deadline:
            self._send(("checking",))
            for ref in ray.wait(list(pending), timeout=PULSE_S)[0]:
                node_id = pending.pop(ref)
                with suppress(exceptions.RayError):
                    if found := ray.get(ref):
                        raise _unfit(node_id, found)


def _watch_nodes(inbox: SimpleQueue[Any]) -> None:
    """Report the cluster's CPUs. The reports stop when the head does, which the launcher sees."""
    here = ray.get_runtime_context().get_node_id()
    while True:
        with suppress(exceptions.RayError):
            alive = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
            if here not in alive:
                inbox.put(("lost",))
                return
            inbox.put(("cpus", sum(int(node.get("CPU", 0)) for node in alive.values())))
        time.sleep(PULSE_S)


def _crash_reason(error: Exception) -> str:
    if isinstance(error, exceptions.OutOfMemoryError):
        return "its worker was killed because the node ran out of memory; use fewer workers"
    if isinstance(error, exceptions.WorkerCrashedError):
        return "its worker process died (a crash, or killed for lack of memory)"
    return worker.one_line(getattr(error, "cause", None) or error)


def _unfit(node_id: str, faults: Sequence[str]) -> ClusterError:
    node = next(node for node in ray.nodes() if node["NodeID"] == node_id)
    return ClusterError(
        f"on node {node['NodeManagerHostname']} ({node['NodeManagerAddress']}), "
        f"{'; '.join(faults)}. Install the launcher's versions on every node, or take that node "
        "out of the cluster."
    )
