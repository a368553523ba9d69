"""A checked plan put into words: its trains, what changed, what needs attention, and why."""
