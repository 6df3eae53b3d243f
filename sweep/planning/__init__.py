"""What is to be solved: a study's data, its checks, and its distinct work."""
