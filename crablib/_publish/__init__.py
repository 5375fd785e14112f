"""From a stock to its chapter: papermill runs and the HTML export."""

import crablib._display  # noqa: F401  (it loads jsonschema the quick way, before nbformat does)
