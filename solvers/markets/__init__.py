"""Markets as data: what is sold when, what is known then, and what it pays."""
