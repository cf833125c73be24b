"""From transitions to people: routing, the state file, the outbox and the receivers."""
