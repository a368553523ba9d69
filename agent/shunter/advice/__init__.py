"""What-ifs and the best times for an extra train, worked out beside the live yards, which they never change."""
