"""The keys of a search or a race."""

SEARCH = {"storage.duration_h": {"search": [1, 3]}, "design.max_cases": 8}

VALUES = [
    (SEARCH, {"design.maximise": "cycles", "design.subject_to": ["duration_h <= 1.7"]}),
    (SEARCH, {"design.tolerance": 0.9, "design.max_cases": 3}),
]
