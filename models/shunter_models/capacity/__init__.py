"""Capacity studies: what limits a yard, how many more trains fit, and which investment pays."""
