"""The terms whose sum is a model's objective."""

from dataclasses import dataclass, field
from enum import StrEnum


class TermKind(StrEnum):
    """What a term measures, in the order in which terms are listed."""

    CATCH = "catch"
    INDEX = "index"
    COMPOSITION = "composition"
    TAGS = "tags"
    INCREMENTS = "increments"
    OGIVES = "maturity ogives"
    RECRUITMENT = "recruitment"
    SEX_RATIO = "sex ratio"
    PENALTY = "penalty"
    PRIOR = "prior"
    PROCESS = "process"  # the density of some random effects
    LAPLACE = "Laplace correction"  # what integrating over them adds. A model gives 0, and the fit fills it in


@dataclass(frozen=True)
class Term:
    """One term.

    Attributes:
        series: The series of data, or what a penalty or prior is on. It is "" if the kind has only one term.
        name: What settings and results call it, such as "index: NMFS trawl", "tags" or "East: penalty: mean f".
    """

    kind: TermKind
    series: str = ""
    area: str = ""
    name: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", ": ".join(filter(None, [self.area, str(self.kind), self.series])))


def penalty(on: str) -> Term:
    return Term(TermKind.PENALTY, on)
