"""The keys of the design and the solver."""

from tests.key_values.common import DRAWN, TARGET

VALUES = [
    ({}, {"solver.pyomo_solver": "glpk"}),
    (
        {"storage.power_mw": [1, 2], "storage.duration_h": [1, 2]},
        {"design.together": ["power_mw", "duration_h"]},
    ),
    ({}, {"design.choices": ["min_soc"], "design.assumptions": ["min_soc"]}),
    (DRAWN, {"design.method": "random", "design.samples": 4}),
    (TARGET, {"design.target_standard_error": 1e6, "design.max_paths": 5}),
    ({}, {"design.target_figure": "profit"}),
]
