"""A fleet's life at one terminal, under one swap policy at a time."""
