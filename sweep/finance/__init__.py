"""Lifetime cash flows and the figures derived from them."""
