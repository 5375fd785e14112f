"""From executed notebooks and the author's prose to one finished document, and from that to HTML, PDF and Word."""
