"""Joining a Ray cluster that someone else started."""

from __future__ import annotations

import os
import re
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from clusters.pool import ClusterError, Pool
from clusters.ray_pool import ray_pool
from clusters.worker import ONE_THREAD, installed_version, one_line

ANSWER_LIMIT_S = 5.0
JOIN_LIMIT_S = 30.0

_FORMS = (
    "Give the head's HOST:PORT as `ray start --head` printed it, such as 10.0.0.5:6379, or `auto` "
    "for the cluster that this machine is part of."
)
_FILE_VARIABLES = (
    "RAY_AUTH_TOKEN_PATH",
    "RAY_TLS_CA_CERT",
    "RAY_TLS_SERVER_CERT",
    "RAY_TLS_SERVER_KEY",
)
# The HTTP/2 preface and an empty SETTINGS frame, which any gRPC server answers with its own.
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


@contextmanager
def remote_pool(address: str, packages: Sequence[str], modules: Sequence[str]) -> Iterator[Pool]:
    """Join the cluster at `address`, which is HOST:PORT or "auto", from one of its nodes.

    Every node with CPUs must have this process's versions of the distributions `packages`, and be
    able to import `modules`. The token is found where Ray looks for it. Leaving ends this pool's
    tasks and nothing else; a Ray connection of the calling program's own is not disturbed.
    """
    if place := parse_address(address):
        _knock(address, place)
    versions = {name: version for name in packages if (version := installed_version(name))}
    environment = dict(os.environ)
    for name in _FILE_VARIABLES:
        if environment.get(name):  # The driver works in another folder.
            environment[name] = str(Path(environment[name]).absolute())
    name = f"the Ray cluster at {address}"
    with ray_pool(name, 0, environment, _join, address, versions, list(modules)) as pool:
        if not pool.wait_until_started(JOIN_LIMIT_S):
            raise ClusterError(f"Cannot join {name}: no answer in {JOIN_LIMIT_S:g} s. {_FORMS}")
        yield pool


def parse_address(address: str) -> tuple[str, int] | None:
    """The host and port, or None for "auto". This contacts nothing."""
    if address == "auto":
        return None
    if "://" in address:
        raise ClusterError(
            f"{address}: Ray Client (ray://) and dashboard (http://) addresses are not supported. "
            f"Run on one of the cluster's nodes. {_FORMS}"
        )
    parts = re.fullmatch(r"\[?([^\s\[\]]+)\]?:([0-9]{1,5})", address)
    if not parts or not 0 < int(parts[2]) < 2**16:
        raise ClusterError(f"{address!r} is not the address of a Ray cluster. {_FORMS}")
    return parts[1], int(parts[2])


def _knock(address: str, place: tuple[str, int]) -> None:
    """Fail in seconds on an address that Ray would keep trying for minutes."""
    try:
        with socket.create_connection(place, ANSWER_LIMIT_S) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            connection.sendall(_GREETING)
            if connection.recv(4, socket.MSG_WAITALL)[3:] == b"\x04":
                return
            reason = "something else listens there"
    except TimeoutError:
        reason = f"silent for {ANSWER_LIMIT_S:g} s"
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or str(error)
    raise ClusterError(
        f"No Ray cluster answers at {address} ({reason}). Check that its head is running and "
        f"that no firewall is in the way. {_FORMS}"
    )


def _join(
    address: str, versions: dict[str, str], modules: list[str]
) -> tuple[dict[str, str], list[str]]:
    """Runs in the driver process."""
    # Bounds Ray's search for a node on this machine, which otherwise takes a minute to give up.
    os.environ.setdefault("RAY_gcs_server_request_timeout_seconds", "5")

    import ray
    from ray.exceptions import AuthenticationError

    try:
        ray.init(address=address, log_to_driver=False, runtime_env={"env_vars": ONE_THREAD})
    except AuthenticationError:
        raise ClusterError(
            "the authentication token is missing or wrong. Put the cluster's token in "
            "RAY_AUTH_TOKEN, in a file that RAY_AUTH_TOKEN_PATH names, or in ~/.ray/auth_token, "
            "and set RAY_AUTH_MODE=token. For a cluster without authentication, set "
            "RAY_AUTH_MODE=disabled."
        ) from None
    except (ConnectionError, RuntimeError) as error:
        cause = error.__cause__ or error
        if "No node info found" in str(cause):
            raise ClusterError(
                "this machine is not one of its nodes. Run on the head, or first join with "
                f"`ray start --address={address} --num-cpus=0`."
            ) from None
        if "Could not find any running Ray" in str(cause):
            raise ClusterError(f"no Ray is running on this machine. {_FORMS}") from None
        raise ClusterError(one_line(cause)) from None
    return versions, modules
