"""The yard, its rules and its optimisation. Pure: no file, socket, clock or process. Internal to `shunter`."""
