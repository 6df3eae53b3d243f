"""Dispatch beyond the kernel's reach: further plant limits, regulation, a load and price impact."""
