"""What limits a yard, and what more of it would save, after Ambrosino, Asta and Crainic."""
