"""Wind, solar and storage in the day-ahead, intraday and balancing markets (Gaspar)."""
