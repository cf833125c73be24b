"""Writes rules for `init`, from Chainlink's directory or from what a chain answers."""
