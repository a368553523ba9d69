"""The journal in SQLite: among the embedded agent's tables, or as a Kafka worker's index of the journal's topic."""
