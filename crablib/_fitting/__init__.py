"""From a Stock to a Fit: estimates, their covariance, and how the search ended."""
