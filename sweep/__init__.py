"""Which battery, bid which way, earns what on a market, and how sure is that?"""
