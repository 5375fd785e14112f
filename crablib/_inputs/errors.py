"""What is wrong with an input: where it is, what was found and what to do."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One fault, or one thing that is legal but suspicious.

    Attributes:
        where: Such as `survey.csv, line 14 (year 1991), column "biomass_t"`.
        found: Such as `found 0`. Never quotes a confidential value.
        remedy: What is needed there and what to do, in whole sentences.
    """

    where: str
    found: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.where}: {self.found.rstrip('.')}.\n{self.remedy}".rstrip()


class InputError(ValueError):
    """Input that crablib will not fit. The message lists every problem found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word closest to a mistyped one, or lists them."""
    choices = list(known)
    if close := get_close_matches(word, choices, n=1, cutoff=0.6):
        return f'Did you mean "{close[0]}"?'
    more = ", ..." if len(choices) > 30 else "."
    return f"Choose from: {', '.join(choices[:30])}{more}" if choices else "There are none to choose from."
