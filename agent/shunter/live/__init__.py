"""What a running yard is, in either home: its loop, its recent plans and its metrics."""
