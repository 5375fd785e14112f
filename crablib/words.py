"""Numbers and names as a chapter's sentences write them. An assessment's own `amount` and `season` add its units."""

from crablib._report.formats import chance, listed, number, percent, plain, rate, scientific

__all__ = ["chance", "listed", "number", "percent", "plain", "rate", "scientific"]
