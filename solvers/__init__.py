"""Optimal operation of a storage plant: arrays in, arrays out."""
