"""The running agent: a loop for each yard, recent plans and metrics, and the store of the embedded default."""
