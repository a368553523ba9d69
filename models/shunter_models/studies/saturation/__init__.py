"""How many more trains fit a yard, after Russo Russo et al.'s Yard Saturation Problem."""
