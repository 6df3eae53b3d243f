"""Many instances of one linear programme at once, one in each lane of a vector register."""
