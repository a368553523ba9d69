"""A mixed-integer program as arrays, its one builder, and what a solver must do. It knows nothing of yards."""
