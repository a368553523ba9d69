"""Who sends events, and which of them each may send."""
