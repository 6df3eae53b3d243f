"""A stand-in for `ray start --address=... --block`, for clusters on one machine.

The setting that holds Ray to loopback also turns that command off. This reads the same options,
with the command's own parser, and starts a real node the way `ray.cluster_utils` does.
"""

import sys
import threading

from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._private.utils import write_ray_address
from ray.scripts.scripts import start

PASSED_ON = (
    "num_cpus",
    "num_gpus",
    "temp_dir",
    "min_worker_port",
    "max_worker_port",
    "dashboard_agent_listen_port",
    "object_store_memory",
)

if __name__ == "__main__":
    options = start.make_context("start", sys.argv[2:]).params
    assert sys.argv[1] == "start" and options["block"] and not options["head"]
    assert options["port"] is None and options["include_dashboard"] is None, "for a head only"
    parameters = RayParams(
        gcs_address=options["address"],
        node_ip_address="127.0.0.1",
        include_log_monitor=False,
        **{name: options[name] for name in PASSED_ON},
    )
    node = Node(parameters, head=False, shutdown_at_exit=True, spawn_reaper=True)
    write_ray_address(options["address"], options["temp_dir"])
    threading.Event().wait()
