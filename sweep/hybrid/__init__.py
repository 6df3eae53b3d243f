"""The tables that describe wind and solar plants and their markets."""
