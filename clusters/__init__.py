"""Running tasks in this process, on a local Ray cluster or on an existing one."""
