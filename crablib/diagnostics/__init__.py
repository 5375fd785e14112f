"""Retrospectives, jitter, profiles, residuals and projections: what takes many fits, or looks closely at one."""

__all__: list[str] = []
