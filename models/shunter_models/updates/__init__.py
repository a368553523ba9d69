"""How a yard's state changes: by an event, by the clock, and by a new plan."""
