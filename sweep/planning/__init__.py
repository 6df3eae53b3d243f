"""From a study to tasks: its inputs, its distinct work, and how that is cut and solved."""
