"""From a model to a Fit: estimates, their covariance, and how the search ended."""
