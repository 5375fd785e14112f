"""Markdown, LaTeX, BibTeX and images into the document model, and the model's text as HTML."""
