"""How often the default settings ring on recorded history. `make scorecard` runs it."""
