import itertools
import os
import socket
import time

import pytest

from clusters import ray_pool, remote
from clusters.pool import ClusterError, Task
from clusters.remote import remote_pool
from tests.clusters.loopback import loopback_cluster, other_version


@pytest.mark.parametrize(
    ("address", "complaint"),
    [
        ("ray://127.0.0.1:10001", "not supported"),
        ("localhost", "not the address"),
        ("127.0.0.1:99999", "not the address"),
        ("", "not the address"),
    ],
)
def test_other_forms_of_address_are_refused(address, complaint):
    with pytest.raises(ClusterError, match=f"{complaint}.*HOST:PORT"), remote_pool(address, [], []):
        pass


@pytest.mark.parametrize(("listening", "complaint"), [(False, "refused"), (True, "silent")])
def test_an_address_that_does_not_answer(monkeypatch, listening, complaint):
    monkeypatch.setattr(remote, "ANSWER_LIMIT_S", 0.2)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"{address}.*{complaint}"):  # noqa: SIM117
            with remote_pool(address, [], []):
                pass


@pytest.fixture(scope="module")
def head():
    with loopback_cluster() as cluster:
        yield cluster


@pytest.mark.ray
class TestOnACluster:
    """These share one head, which has no CPU, and which the last of them kills."""

    @pytest.fixture
    def cluster(self, head, monkeypatch):
        for name, value in head.environment.items():
            monkeypatch.setenv(name, value)
        return head

    @pytest.mark.parametrize("token", [None, "wrong"])
    def test_a_missing_or_wrong_token(self, cluster, monkeypatch, token):
        monkeypatch.delenv("RAY_AUTH_TOKEN")
        if token:
            monkeypatch.setenv("RAY_AUTH_TOKEN", token)
        with pytest.raises(ClusterError, match="token is missing or wrong"):  # noqa: SIM117
            with remote_pool(cluster.address, [], []):
                pass

    def test_nodes_come_and_go_but_an_unfit_one_gets_no_work(self, cluster, tmp_path):
        def work(number, shared):
            time.sleep(0.1)
            # Large enough to be kept in the node's object store, and so to be lost with it.
            return os.environ["NODE"], number + shared[-1], os.environ["POLARS_MAX_THREADS"], shared

        first = cluster.add_node()
        steps = {
            "1": lambda: (cluster.kill(first), cluster.add_node(wait=False)),
            "2": lambda: cluster.add_node(wait=False, PYTHONPATH=other_version(tmp_path, "click")),
        }
        nodes = set()
        with (
            pytest.raises(ClusterError, match=r"127\.0\.0\.1.*click is 0\.0\.1 \(the launcher has"),
            remote_pool(cluster.address, ["click"], ["json"]) as pool,
        ):
            shared = pool.share(bytes([7]) * 500_000)
            tasks = (Task(work, (n, shared), label=n) for n in itertools.count())
            for outcome in filter(None, itertools.islice(pool.run(tasks), 1000)):
                assert outcome.error is None
                node, value, threads, _ = outcome.value
                assert (value, threads) == (outcome.task.label + 7, "1")
                nodes.add(node)
                steps.pop(node, lambda: None)()
        assert nodes == {"1", "2"}

    def test_a_missing_module_is_found_before_any_work(self, cluster):
        if len(cluster.nodes) == 1:
            cluster.add_node()
        with pytest.raises(ClusterError, match="absent cannot be imported"):  # noqa: SIM117
            with remote_pool(cluster.address, [], ["absent"]):
                pass

    def test_losing_the_head(self, cluster, monkeypatch):
        with remote_pool(cluster.address, [], []) as pool:
            monkeypatch.setattr(ray_pool, "SILENCE_LIMIT_S", 2)
            cluster.kill(cluster.head)
            with pytest.raises(ClusterError, match="Lost the Ray cluster"):
                list(pool.run(iter([Task(time.sleep, (1000,))])))
