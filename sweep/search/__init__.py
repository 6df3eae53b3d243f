"""What to solve next. A run goes in rounds, and each reads the tables so far and asks for more."""
