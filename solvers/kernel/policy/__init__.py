"""Real-time offers from the marginal value of stored energy."""
