"""The offline studies: what limits a yard, how many more trains fit, which investment pays, which wagons to swap."""
