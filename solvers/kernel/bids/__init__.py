"""Priced bids for a plain store, by a simplex method and a search that know their structure."""
