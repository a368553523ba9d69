"""The embedded home of a live yard: its loop in this process, its state in SQLite."""
