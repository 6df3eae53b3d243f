"""The `[price_impact]` table and its curve files."""
