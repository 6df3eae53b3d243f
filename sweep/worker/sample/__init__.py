"""Estimating every year of every path from a few that are solved. docs/sampling.md has the method.

A *year* here is what is solved at a time: a year of a life, or else a path's whole period.
"""
