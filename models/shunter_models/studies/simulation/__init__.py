"""Living through a timetable with random delays and overruns, to see how each way of dispatching fares."""
