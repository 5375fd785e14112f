"""A stock, its fit and its advice together, and how they are saved."""
