"""Simulated annealing on jobs given as arrays. It knows no rule and no cost term: the modes have priced them all."""
