"""A real-time rescheduling agent for port rail yards."""
