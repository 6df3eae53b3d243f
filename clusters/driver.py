"""The process that is Ray's driver on the launcher's behalf.

Ray takes over its driver's signal handlers, logging and exception hook, reads its settings once
for the life of the process, and exits the process outright when the head is lost. Keeping it out
of the launcher spares the launcher all that. Tasks and values pass through here as opaque bytes.

| From the launcher | To the launcher |
|---|---|
| (start function, its arguments), first | ("cpus", count), once connected, then as a pulse |
| ("share", key, bytes), ("free", keys) | ("done", task number, bytes, error, seconds) |
| ("task", number, bytes, shared keys) | ("fatal", message) |
| ("abandon", task numbers) | |
"""

from __future__ import annotations

import os
import sys
import threading
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from clusters.pool import ClusterError
from clusters.worker import collect_seldom, one_line


def main(channel: Connection) -> None:
    collect_seldom()
    os.set_inheritable(channel.fileno(), False)
    inbox: SimpleQueue[Any] = SimpleQueue()

    def receive() -> None:
        # Reading never pauses, so the two ends cannot both be stuck sending.
        try:
            while True:
                inbox.put(channel.recv())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    try:
        start, arguments = inbox.get()
        versions, modules = start(*arguments)
        # Ray reads some settings on import, so this has to follow `start`.
        from clusters.dispatcher import Dispatcher

        Dispatcher(channel.send, versions, modules).serve(inbox)
    except ClusterError as error:
        channel.send(("fatal", str(error)))
    except Exception as error:
        channel.send(("fatal", f"Ray failed with {one_line(error)}"))
    threading.Event().wait()


if __name__ == "__main__":
    main(Connection(int(sys.argv[1])))
