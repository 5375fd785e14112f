"""Settings as a commented params file that a person can read and keep editing."""

from collections.abc import Iterator, Mapping
from typing import Any

from crablib._inputs.yaml_document import on_one_line

_WIDTH = 120

# A comment goes above the first key of its path; * stands for any name.
_COMMENTS = {
    "data": "The folder in data/ that holds the tables.",
    "units": (
        "GMACS's units are only labels. Once you have checked them, name real ones (such as t and thousand_crab),\n"
        "set convert to true, and put each column's unit in the tables' headers."
    ),
    "covers": "Write whole_stock or one_area. Only a model of the whole stock says whether the stock is overfished.",
    "starts": "The starting values of deviations, by name. Those that are not estimated stay there.",
    "abc_buffer": "ABC = (1 - abc_buffer) x OFL. GMACS asks for the multiplier instead.",
    "control_rule.reference_years": "Tier 3 averages recruits over these years, and Tier 4 averages MMB.",
    "peel": "The retrospective setting of gmacs.dat: this many years are left out.",
    "fixed": "Parameters that are held at a value, by name.",
    "model": (
        "A parameter is a number, which is fixed, or {start, bounds, phase, prior}, which is estimated from that\n"
        "phase on. Its `blocks` are other values for some years. In a span of years, null means the latest."
    ),
    "model.size_edges": "In mm. Classes are numbered from 1.",
    "model.seasons": "Crab molt, and then recruit, at the end of a season. MMB is taken at the start of one.",
    "model.recruitment": "Recruits average exp(log_mean), and their sizes follow a gamma distribution.",
    "model.recruitment.years": "The years that have deviations.",
    "model.initial": "The stock at the start of the first year.",
    "model.growth": 'Anything "given" is in growth.csv or curves.csv.',
    "model.mortality": "Natural mortality, per year. With relative_to, the values are logarithms of factors.",
    "model.fleets": "Fisheries and surveys. The control rule sets the F of those that are directed.",
    "model.fleets.*.fishing": "F = exp(log_mean + deviation). The weights are this fleet's, within the penalties.",
    "model.catches": "The series of catch.csv. A weight is GMACS's emphasis.",
    "model.indices": "The series of survey.csv and cpue.csv. `precision` is GMACS's lambda, and `weight` its emphasis.",
    "model.compositions": "The series of compositions.csv. `sample_size_factor` is GMACS's lambda.",
    "model.penalties": "The weights of the penalties.",
    "model.reference": "The years whose averages stand for the future in the reference points and the OFL.",
    "model.conventions": "These reproduce GMACS. Remove a line to take crablib's own choice: see docs/gmacs.md.",
}


def params_text(heading: str, settings: Mapping[str, Any]) -> str:
    lines = [f"# {line}" for line in heading.split("\n")]
    return "\n".join([*lines, *_section(_tidy(settings), (), dict(_COMMENTS)), ""])


def _tidy(value: Any) -> Any:
    """Whole numbers without their decimal point, and no empty sections."""
    if isinstance(value, Mapping):
        return {key: _tidy(item) for key, item in value.items() if item != {}}
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e9 else value


def _section(settings: Mapping[Any, Any], path: tuple[str, ...], comments: dict[str, str]) -> Iterator[str]:
    indent = "  " * len(path)
    for key, value in settings.items():
        keys = (*path, str(key))
        comment = comments.pop(".".join("*" if i == 2 else name for i, name in enumerate(keys)), "")
        comment = comment or comments.pop(".".join(keys), "")
        if comment and isinstance(value, dict) and len(path) < 2:
            yield ""
        yield from (f"{indent}# {line}" for line in comment.splitlines())
        start = f"{indent}{on_one_line(key)}:"
        line = f"{start} {on_one_line(value)}"
        if isinstance(value, dict) and not (len(path) > 1 and len(line) <= _WIDTH):
            yield start
            yield from _section(value, keys, comments)
        elif isinstance(value, list) and len(line) > _WIDTH and any(isinstance(item, dict) for item in value):
            yield start
            numbered = key != "blocks"
            yield from (f"{indent}  - {on_one_line(item)}" + f"  # {i}" * numbered for i, item in enumerate(value, 1))
        else:
            yield line
