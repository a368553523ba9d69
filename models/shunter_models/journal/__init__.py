"""What a step leaves on record, and what can be told from the record: how the yard did, and why a train was late."""
