"""From an assessment to its chapter: what notebooks show, their papermill runs, and the document."""
