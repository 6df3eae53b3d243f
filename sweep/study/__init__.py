"""The study file: its schema, its axes and the cases they span."""
