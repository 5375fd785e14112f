"""Pure functions: curves, growth, molting, survival and likelihoods."""
