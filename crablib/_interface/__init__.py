"""What users hold: Stock, Assessment and Runs."""
