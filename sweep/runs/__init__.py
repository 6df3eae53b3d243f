"""Run folders: writing them, carrying on in them, and reading them."""
