"""How cells lose capacity, and when they are renewed."""
