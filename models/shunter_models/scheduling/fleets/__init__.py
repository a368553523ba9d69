"""Planning a yard whose locomotives are somewhere: a flow of units through places and slots, a few hours at a time."""
