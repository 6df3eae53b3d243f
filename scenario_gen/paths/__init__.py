"""What happens: possible courses of prices over the period."""
