"""Retrospectives, jitter, profiles, residuals and projections: what takes many fits, or looks closely at one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crablib._advice.assessment import Assessment


def prepare_quick(assessment: "Assessment") -> None:
    """Run and cache the analyses that go with every chapter, so that no notebook needs the compiled model."""
    from crablib._diagnostics.quick import ANALYSES, quick

    for name in ANALYSES:
        quick(assessment, name)
