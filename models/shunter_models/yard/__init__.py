"""What a yard is: its layout, grid, trains, events, state and plan. It decides nothing."""
