"""Starting and resuming a run, cutting its tasks, and showing its progress."""
