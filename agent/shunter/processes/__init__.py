"""Worker processes: how they are started, lent, spoken to and ended."""
