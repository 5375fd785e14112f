"""An assessment as it may be shown: masked, in words, and in formatted tables."""
