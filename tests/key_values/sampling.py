"""The keys of a sampled run. `tests/sweep/test_sampling.py` holds their numbers to exact ones."""

SAMPLE = {"design.solve": "sample", "scenarios.method": "bootstrap", "scenarios.paths": 200}

VALUES = [
    ({"scenarios.method": "bootstrap", "scenarios.paths": 200}, {"design.solve": "sample"}),
    (SAMPLE | {"design.sample_error": 0.05}, {"design.exact_best": 1}),
    (SAMPLE, {"design.sample_error": 1e-9}),
]
