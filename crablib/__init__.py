"""Crab stock assessment, from data tables to catch limits."""
