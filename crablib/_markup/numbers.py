"""The grammar of an inline number, such as `[[mmb year=2020 model=24.0 unit=million_lb]]`. None of it is code."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from crablib._schema.document import Number, slug
from crablib._schema.errors import InputError, Problem, nearest, quoted
from crablib._schema.units import COUNTS, WEIGHTS

# Written out in the stock's usual way, with their units.
CITABLE = (
    *("stock", "year", "last_year", "first_year", "tier", "ofl", "ofl_retained", "ofl_discards", "abc", "abc_buffer"),
    *("max_abc", "b_msy", "msst", "mmb_projected", "mmb_last", "status", "f_ofl", "f_msy", "natural_mortality"),
    *("maturity_size", "reference_years", "tac", "last_catch", "last_ofl", "parameters", "objective"),
)
AMOUNTS = (
    *("ofl", "ofl_sd", "ofl_retained", "ofl_discards", "abc", "max_abc", "tac"),
    *("b_msy", "msst", "mmb_projected", "mmb_last", "mmb"),
)
SHARES = ("status", "abc_buffer")
_OTHERS = ("f_ofl", "f_msy", "natural_mortality", "objective", "max_gradient", "mohns_rho")
_NEEDS = {"mmb": ("year",), "recruits": ("year",), "parameter": ("name",), "term": ("name",)}
NUMERIC = tuple(dict.fromkeys((*AMOUNTS, *SHARES, *_OTHERS, *_NEEDS)))
_OF = {"mmb": ("sd", "lower", "upper"), "recruits": ("sd", "lower", "upper"), "parameter": ("sd",)}
_WHOLE = {"year": range(1000, 3001), "digits": range(1, 13), "decimals": range(13), "table": range(1, 101)}
_WORD = re.compile(r"""\s*(\w+)=(?:["“]([^"”]*)["”]|([^\s"]+))|\s*(\S+)""")


@dataclass(frozen=True)
class Quantity:
    """One value: a name or a table's label, and the options that pick it out and say how to write it."""

    name: str
    options: Mapping[str, str]

    @property
    def in_table(self) -> bool:
        return self.name.startswith("tbl-")


@dataclass(frozen=True)
class Request:
    """A value; or its change from a second, as a percentage ("vs") or a difference ("minus")."""

    quantities: tuple[Quantity, ...]
    comparison: str = ""


def refusal(number: Number, found: str, remedy: str = "") -> InputError:
    return InputError(Problem(number.place, f"found {quoted(f'[[{number.source}]]', 120)}, {found}", remedy))


def unknown_model(name: str, labels: Sequence[str]) -> tuple[str, str]:
    return f"but the chapter has no model {quoted(name)}", f"Add it with --compare. {nearest(name, labels)}"


def parse_number(number: Number) -> Request:
    """Raises InputError for whatever can be known to be wrong without the models."""
    quantities: list[Quantity] = []
    comparison, options = "", dict[str, str]()
    for key, long, short, word in _WORD.findall(number.source):
        awaits_name = len(quantities) == bool(comparison)
        if word and awaits_name:
            options = {}
            quantities.append(Quantity(slug(word) if word.lstrip("@").startswith("tbl-") else word, options))
        elif word in ("vs", "minus") and not comparison:
            comparison = word
        elif word or awaits_name or key in options:
            remedy = 'Write a name and then its options, as in [[mmb year=2020 model="last year"]].'
            raise refusal(number, "which cannot be read", remedy)
        else:
            options[key] = long or short
    if len(quantities) != 1 + bool(comparison):
        raise refusal(number, "which is not computed", "A name is missing.")
    for quantity in quantities:
        _check(number, quantity, bool(comparison))
    if len({_measure(quantity) for quantity in quantities}) > 1:
        raise refusal(number, "which compares different kinds of quantity")
    return Request(tuple(quantities), comparison)


def _measure(quantity: Quantity) -> tuple[bool, ...]:
    return quantity.in_table, quantity.name in AMOUNTS, quantity.name in SHARES, quantity.name == "recruits"


def _check(number: Number, quantity: Quantity, compared: bool) -> None:
    name, options = quantity.name, quantity.options
    if not quantity.in_table and name not in (*CITABLE, *NUMERIC):
        raise refusal(number, "which is not computed", nearest(name, dict.fromkeys((*CITABLE, *NUMERIC))))
    is_number = quantity.in_table or name in NUMERIC
    if compared and not is_number:
        raise refusal(number, f"but {name} is not a number that can be compared")
    needs = ("row", "column") if quantity.in_table else _NEEDS.get(name, ())
    choices = {"unit": list(WEIGHTS if name in AMOUNTS else COUNTS if name == "recruits" else ()), "of": _OF.get(name)}
    allowed = [*needs, *(key for key, values in choices.items() if values)]
    allowed += ["digits", "decimals"] * is_number + ["table" if quantity.in_table else "model"]
    for key, value in options.items():
        if key not in allowed:
            raise refusal(number, f"but {name} has no option {quoted(key)}", nearest(key, allowed))
        if (values := choices.get(key)) and value not in values:
            raise refusal(number, f"with an unknown {key}", nearest(value, values))
        if key in _WHOLE and not (re.fullmatch("[0-9]{1,4}", value) and int(value) in _WHOLE[key]):
            remedy = f"Give a whole number from {_WHOLE[key][0]} to {_WHOLE[key][-1]}."
            raise refusal(number, f"with a wrong {key}", remedy)
    if missing := [key for key in needs if key not in options]:
        raise refusal(number, f"without its {missing[0]}", f"Add {missing[0]}=... after the name.")
