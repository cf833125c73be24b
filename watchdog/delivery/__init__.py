"""From transitions to people: incidents, routing, couriers and receivers."""
