"""From a Fit to reference points, catch limits, State rules and projections."""
