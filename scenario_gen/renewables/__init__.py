"""Wind and solar output, as shares of capacity, from meters or from the weather."""
