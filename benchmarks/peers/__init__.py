"""What shunter is timed against."""
