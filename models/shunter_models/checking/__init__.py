"""The plan check: every rule and cost worked out again from the finished plan, with nothing of the engine."""
