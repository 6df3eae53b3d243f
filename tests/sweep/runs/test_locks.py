"""One launcher at a time, whatever the file system, and errors that name their cause."""

import errno
import fcntl
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sweep.runs import lock
from sweep.runs.folder import Folder
from sweep.study.errors import InputError, RunError

KILLED = """
import errno, fcntl, os, sys
from sweep.runs.folder import Folder
def flock(*_):
    raise OSError(errno.ENOSYS, "")
fcntl.flock = flock
with Folder(sys.argv[1]).claimed():
    os._exit(0)
"""


def refusing(number):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.fixture(params=[None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def any_file_system(request, monkeypatch):
    monkeypatch.setattr(lock, "TOUCH_S", 0.02)
    if request.param:
        monkeypatch.setattr(fcntl, "flock", refusing(request.param))


def test_a_second_launcher_is_refused_until_the_first_ends(any_file_system, tmp_path):
    with Folder(tmp_path).claimed():
        assert Folder(tmp_path).is_live()
        with pytest.raises(InputError, match=f"process {os.getpid()}"), Folder(tmp_path).claimed():
            pass
    assert not Folder(tmp_path).is_live()
    with Folder(tmp_path).claimed():
        pass


def test_a_killed_launchers_marker_blocks_nothing(any_file_system, tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
    assert (tmp_path / lock.MARKER).exists() and not Folder(tmp_path).is_live()
    with Folder(tmp_path).claimed():
        assert Folder(tmp_path).is_live()


@pytest.mark.parametrize("content", [json.dumps({"host": "elsewhere", "pid": 1}), ""])
def test_a_marker_from_elsewhere_lapses(any_file_system, tmp_path, monkeypatch, content):
    (tmp_path / lock.MARKER).write_text(content)
    assert Folder(tmp_path).is_live()
    monkeypatch.setattr(lock, "STALE_S", 0.1)
    with Folder(tmp_path).claimed():
        assert json.loads((tmp_path / lock.MARKER).read_text())["pid"] == os.getpid()


def test_a_launcher_on_another_node_is_seen_where_locks_are_local(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "TOUCH_S", 0.02)
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    with Folder(tmp_path).claimed():
        monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
        assert Folder(tmp_path).is_live()
        with pytest.raises(InputError, match="another launcher"), Folder(tmp_path).claimed():
            pass


def test_a_launcher_that_was_replaced_writes_no_more(any_file_system, tmp_path):
    folder, other = Folder(tmp_path), json.dumps({"host": "elsewhere", "pid": 1})
    with folder.claimed():
        time.sleep(0.05)
        (tmp_path / lock.MARKER).write_text(other)
        with pytest.raises(RunError, match="took over"):
            folder.write("late", b"")
    assert not (tmp_path / "late").exists() and (tmp_path / lock.MARKER).read_text() == other


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as another user")
def test_another_user_sees_a_live_run(tmp_path, monkeypatch):
    def seen():
        try:
            os.seteuid(65534)
        except OSError:
            pytest.skip("there is no other user here")
        try:
            return Folder(".").is_live()
        finally:
            os.seteuid(0)

    tmp_path.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    with Folder(tmp_path).claimed():
        assert seen()
        (tmp_path / lock.MARKER).unlink()
        assert seen(), "the first release holds the lock alone"
    assert not seen()


@pytest.mark.parametrize(
    ("target", "number", "advice"),
    [
        ("fcntl.flock", errno.EIO, "cannot lock .* Input/output error"),
        ("os.open", errno.EROFS, "read-only"),
        ("os.fsync", errno.EROFS, "mounted for writing"),
        ("os.fsync", errno.EACCES, "permission to write"),
        ("os.fsync", errno.EDQUOT, "quota has room"),
        ("os.fsync", errno.EIO, "Input/output error"),
        ("os.fsync", errno.ENOSPC, "disk has room"),
    ],
)
def test_only_a_full_disk_is_called_full(tmp_path, monkeypatch, target, number, advice):
    with monkeypatch.context() as patch:
        patch.setattr(target, refusing(number))
        with pytest.raises((InputError, RunError), match=advice) as refused:  # noqa: SIM117
            with Folder(tmp_path).claimed():
                pass
    assert ("disk has room" in str(refused.value)) == (number == errno.ENOSPC)
    assert not Path(tmp_path, lock.MARKER).exists()
