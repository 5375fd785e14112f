"""The kinds of model. Each has a folder with the same few files, and a line in `registry`."""

__all__: list[str] = []
