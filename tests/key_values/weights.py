"""Weights change no result, only how results are averaged: see `test_weights.py`."""

VALUES = [({}, {"design.weights.NAME": [0.5, 0.5]})]
