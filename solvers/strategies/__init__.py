"""How bids are made from a forecast, cleared against a path, and settled."""
