"""`shunter size`: runs the wagon-flow model on every core, and presents what it finds."""
