"""The wagon study's files, pictures and reports, and the event that takes a swap into the live plan."""
