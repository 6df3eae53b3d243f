"""The study's tables that have no other home."""
