"""The `model` section of a params file, one module for each kind of model."""
