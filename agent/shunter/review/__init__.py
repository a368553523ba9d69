"""Looking back through the journal: the report in each of its forms, and incidents to play again."""
