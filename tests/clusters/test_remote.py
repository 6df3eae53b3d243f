import socket
import time
from importlib.metadata import version

import pytest

import sweep
from clusters import ray_pool, remote, worker
from clusters.pool import ClusterError, Task
from clusters.remote import remote_pool
from tests.clusters.launching import (
    SWEEP,
    assert_same_tables,
    command,
    ended,
    finished,
    started,
    while_running,
)
from tests.clusters.loopback import loopback_cluster, unfit_install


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


def test_a_module_that_cannot_be_imported_is_a_fault():
    (fault,) = worker.faults({"numpy": version("numpy")}, ["json", "absent"])
    assert fault.startswith("absent cannot be imported (ModuleNotFoundError")


@pytest.mark.parametrize("method", ["recent_days", "lstm"])
def test_nodes_must_have_the_launchers_forecasting_libraries(study, tmp_path, monkeypatch, method):
    def refuse(_address, packages, _modules):
        raise ClusterError(" ".join(packages))

    if method == "lstm":
        pytest.importorskip("torch")
    monkeypatch.setattr(remote, "remote_pool", refuse)
    with pytest.raises(sweep.RunError, match="scikit-learn") as refused:
        sweep.run(study, tmp_path, address="auto", overrides={"forecast.method": method})
    assert (" torch" in str(refused.value)) == (method == "lstm")


def test_the_command_says_that_an_address_does_not_answer(study, tmp_path):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{port.getsockname()[1]}"
        output = command("run", study, "--out", tmp_path, "--address", address, status=1)
    assert f"No Ray cluster answers at {address}" in output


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
        yield head
        for node in head.nodes[1:]:
            head.kill(node)

    @pytest.fixture
    def run(self, cluster, study, tmp_path):
        return ["run", study, "--out", tmp_path / "run", "--address", cluster.address]

    def test_a_wrong_token(self, run):
        assert "token is missing or wrong" in command(*run, status=1, RAY_AUTH_TOKEN="wrong")

    def test_a_missing_token(self, cluster, monkeypatch):
        monkeypatch.delenv("RAY_AUTH_TOKEN")
        with pytest.raises(ClusterError, match="token is missing or wrong"):  # noqa: SIM117
            with remote_pool(cluster.address, [], []):
                pass

    def test_a_node_is_killed_and_another_added(self, cluster, run, reference, cues, tmp_path):
        cues.hold_from(2)
        doomed, _ = (cluster.add_node(**cues.variables()) for _ in range(2))
        with started([*SWEEP, *run]) as job:
            while_running(job, lambda: len(cues.holding()) == 2, "both nodes to be mid-task")
            cluster.kill(doomed)
            cluster.add_node(**cues.variables())
            while_running(job, lambda: len(cues.holding()) == 3, "the new node to get work")
            cues.release()
            ended(job, 0)
        assert_same_tables(tmp_path / "run", reference)

    def test_an_unfit_node_gets_no_work(self, cluster, run, tmp_path):
        with remote_pool(cluster.address, ["numpy"], []) as pool:
            # It joins too late for the check of all nodes, so its worker has to check itself.
            cluster.add_node(PYTHONPATH=unfit_install(tmp_path / "site"))
            with pytest.raises(ClusterError, match=r"numpy is 0\.0\.1"):
                list(pool.run(iter([Task(abs, (1,))])))

        # As inside a KubeRay job, where Ray names the cluster in the environment.
        output = command(*run[:-1], "auto", status=1, RAY_ADDRESS=cluster.address)
        assert "(127.0.0.1), storage-sweep is not installed (the launcher has " in output
        assert f"numpy is 0.0.1 (the launcher has {version('numpy')})" in output
        assert finished(tmp_path / "run") == 0

    def test_losing_the_head(self, cluster, monkeypatch):
        with remote_pool(cluster.address, [], []) as pool:
            monkeypatch.setattr(ray_pool, "SILENCE_LIMIT_S", 2)
            cluster.kill(cluster.head)
            with pytest.raises(ClusterError, match="Lost the Ray cluster"):
                list(pool.run(iter([Task(time.sleep, (1000,))])))
