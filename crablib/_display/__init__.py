"""Tidy tables as charts, formatted tables and widgets."""
