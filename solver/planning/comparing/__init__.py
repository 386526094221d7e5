"""Sets two designs side by side: what has changed, and what a bound of one says about the other."""
