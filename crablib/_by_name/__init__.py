"""Figures, tables and facts by name, as in `section.figure("biomass")` and `[[ofl]]`, from the public interface."""
