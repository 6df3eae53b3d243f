"""The problem as a sparse programme, a file for each group of rules."""
