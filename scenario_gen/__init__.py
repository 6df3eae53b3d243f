"""Market data, its calendar, forecasts of it and synthetic paths like it."""
