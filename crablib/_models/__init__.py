"""Pure functions from parameters to a population, predictions and named objective terms."""
