"""How an observation depends on the signal. A family is one file, and works under every method."""
