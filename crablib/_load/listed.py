"""The models of a chapter: the params file's own, those that it lists, and those given to compare it with."""

import hashlib
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from crablib._inputs.settings import as_plain, split_setting, value_at
from crablib._inputs.table import Notes
from crablib._inputs.targets import find_params, holds_gmacs
from crablib._inputs.text import read_bytes
from crablib._inputs.yaml_document import Document
from crablib._load.load import load_stock, with_changes
from crablib._schema import units
from crablib._schema.errors import InputError, Problem, Rank, collecting, nearest, quoted, refuse
from crablib._schema.limits import MAX_ALTERNATIVES, check_limit
from crablib._schema.listed import ListedModel
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import RECORDS
from crablib.kinds.registry import build_model

FOLDER = "models"  # in a stock's results folder, for those of its models that have no folder of their own
_MOST_FIT_BYTES = 500_000_000
# What is the stock's and not a model's, and so stays when another model takes over the chapter.
_OF_THE_STOCK = ("title", "species", "assessment_year", "primary", "year_style", "appendices", "abc_buffer")
_OF_THE_LIST = ("model_name", "models", "alternatives", "recommended_model", "accepted_model", "exhibit_models")


@dataclass(frozen=True, eq=False)
class Member:
    """One of a chapter's models.

    Attributes:
        folder: Where its diagnostics are, within the folder of results.
        parent: The model that the bridge compares it with.
        changes: Those that it makes to its parent, or to its target if `is_target`.
        saved_fit: A fit.npz whose estimates it takes.
        place: Where it was asked for, for messages.
    """

    name: str
    stock: CheckedStock
    folder: Path
    parent: str = ""
    reason: str = ""
    changes: Mapping[str, Any] = field(default_factory=dict)
    is_target: bool = False
    last_year: bool = False
    sensitivity: bool = False
    saved_fit: Path | None = None
    place: str = ""
    is_compared: bool = False  # it was given to compare with, and the params file does not list it


@dataclass(frozen=True, eq=False)
class ModelList:
    """The members by name, the params file's own first. `accepted` is empty until the Plan Team has picked one."""

    members: Mapping[str, Member]
    recommended: str
    accepted: str = ""
    by_exhibit: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def own(self) -> Member:
        return next(iter(self.members.values()))

    @property
    def lead(self) -> Member:
        """The model whose advice the chapter gives."""
        return self.members[self.accepted or self.recommended]

    def named(self, name: str, where: str) -> Member:
        if name not in self.members:
            raise InputError(Problem(where, f"found {quoted(name)}, which is no model", nearest(name, self.members)))
        return self.members[name]


def lead_model(stock: CheckedStock) -> Member:
    """The model whose advice stands for the stock. The others are read only if the params file chooses among them."""
    if stock.params.accepted_model or stock.params.recommended_model:
        return list_models(stock).lead
    return Member(stock.params.model_name, stock, Path(stock.name))


def list_models(stock: CheckedStock, compare: Sequence[str | Path | CheckedStock] = ()) -> ModelList:
    """Read and check every model, without fitting any. Raises InputError with every problem found."""
    params, document = stock.params, stock.source.document(Notes()) if stock.source else Document({})
    count = len(params.models) + len(params.alternatives) + len(compare)
    check_limit(document.where(("models",)), count, MAX_ALTERNATIVES, "other models")
    given = {entry.name for entry in (*params.models, *params.alternatives)}
    own_name = params.model_name or ("Base" if given else stock.name)
    own = Member(f"{own_name} (base)" if own_name in given else own_name, stock, Path(stock.name))
    members, problems = {own.name: own}, list[Problem]()
    for noun, entries in (("model", params.models), ("alternative", params.alternatives)):
        before = own
        for i, entry in enumerate(entries):
            with collecting(problems):
                place = document.where((f"{noun}s", i)) + f", {noun} {quoted(entry.name)}" * bool(entry.name)
                before = _listed(ListedModel.model_construct(**dict(entry)), place, own, before, members, given)
                members[before.name] = before
    for target in compare:
        with collecting(problems):
            other = compared(target)
            if not any(_same(other, member) for member in members.values()):
                name = _free_name(other, set(members))
                member = Member(name, other, Path(other.name), own.name, is_target=True, is_compared=True)
                members[name] = _checked(replace(member, place="--compare"), members)
    refuse(problems)
    found = ModelList(
        _with_marks(_bridged(members)),
        params.recommended_model or own.name,
        params.accepted_model,
        params.exhibit_models,
    )
    for key in ("recommended_model", "accepted_model"):
        if name := getattr(params, key):
            found.named(name, document.where((key,)))
    for exhibit, names in params.exhibit_models.items():
        for i, name in enumerate(names):
            found.named(name, document.where(("exhibit_models", exhibit, i)))
    lead = _as_lead(found.lead, found.members[own.name].stock)
    if stock.origin and lead.name != own.name and (missed := tuple(_settings_missed(lead, stock))):
        lead = replace(lead, stock=replace(lead.stock, cautions=(*missed, *lead.stock.cautions)))
    return replace(found, members={**found.members, lead.name: lead})


def compared(target: str | Path | CheckedStock) -> CheckedStock:
    return target if isinstance(target, CheckedStock) else _target(str(target), "--compare")


def _listed(
    entry: ListedModel, place: str, own: Member, before: Member, members: Mapping[str, Member], given: set[str]
) -> Member:
    beside = Path(own.stock.origin).parent if own.stock.origin else Path.cwd()
    parent = before if entry.builds_on_previous else own
    if entry.name in members:
        raise InputError(Problem(place, f"found the name {quoted(entry.name)} again", "Give each model its own."))
    stock = parent.stock if entry.target is None else _target(entry.target, place, beside)
    name = entry.name or _free_name(stock, {*members, *given})
    if entry.changes:
        with _within(place):
            stock = with_changes(stock, entry.changes)
    as_it_is = entry.target is not None and not (entry.changes or entry.fit)
    member = Member(
        name,
        stock,
        Path(stock.name) if as_it_is else _folder(own, name),
        parent.name,
        entry.reason,
        entry.changes,
        entry.target is not None,
        entry.last_year,
        entry.sensitivity,
        _saved_fit(entry.fit, place, beside) if entry.fit else None,
        place,
    )
    return _checked(member, members)


def _target(target: str, place: str, beside: Path | None = None) -> CheckedStock:
    path: str | Path = target
    if beside is not None:
        near = Path(os.path.abspath(beside / os.path.expanduser(target)))
        path = near if holds_gmacs(near) else find_params(target, beside, beside) or target
    with _within(place):
        return load_stock(path)


def _saved_fit(name: str, place: str, beside: Path) -> Path:
    with _within(place):
        read_bytes(beside / name, _MOST_FIT_BYTES)
    return beside / name


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(each, where=f"{place}: {each.where}") for each in error.problems)) from None


def _checked(member: Member, earlier: Mapping[str, Member]) -> Member:
    own = next(iter(earlier.values()))
    with _within(member.place):
        weight_factor(member.stock, own.stock)
        build_model(member.stock)
    folder = (
        _folder(own, member.name) if any(member.folder == each.folder for each in earlier.values()) else member.folder
    )
    return replace(member, stock=member.stock.with_params(model_name=member.name), folder=folder)


def _same(stock: CheckedStock, member: Member) -> bool:
    """Whether a model to compare is already in the list."""
    other = member.stock
    unchanged = not (stock.edited or other.edited or member.saved_fit)
    return bool(stock.origin) and unchanged and (stock.origin, stock.settings) == (other.origin, other.settings)


def _free_name(stock: CheckedStock, taken: set[str]) -> str:
    """Its `model_name`, with its file's name beside it if another model has that."""
    name = stock.params.model_name or stock.name
    names = [name, *[f"{name} ({stock.name})"] * (name != stock.name)]
    names += [f"{name} ({n})" for n in range(2, len(taken) + 3)]
    return next(each for each in names if each not in taken)


def _folder(own: Member, name: str) -> Path:
    """Two names that differ only in case or punctuation still get a folder each."""
    stem = "_".join(re.findall(r"[a-z0-9]+", name.lower()))[:40]
    return own.folder / FOLDER / f"{stem}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


def _bridged(members: dict[str, Member]) -> dict[str, Member]:
    """With last year's model as the first step, and the params file's own after the last step that builds on it."""
    starts = [member for member in members.values() if member.last_year]
    if len(starts) > 1:
        raise InputError(Problem(starts[1].place, "found a second model of last year", "Mark only one `last_year`."))
    if not starts:
        return members
    own, start = next(iter(members.values())), starts[0]
    end = start.name
    for member in members.values():
        end = member.name if member.parent == end else end
    first = start
    while first.parent != own.name:
        first = members[first.parent]
    return members | {first.name: replace(first, parent=""), own.name: replace(own, parent=end)}


def _with_marks(members: dict[str, Member]) -> dict[str, Member]:
    """A catch that one model's files mark as confidential is so in every model. A GMACS folder marks none.

    Where a model calls its fleets by other names, every catch of that year is taken to be the one that is meant.
    """
    catches = {name: member.stock.tables.get("catch") for name, member in members.items()}
    given = {name: rows for name, rows in catches.items() if rows is not None and len(rows)}
    secrets = {
        (fleet, year)
        for rows in given.values()
        for fleet, year in rows.loc[rows["confidential"].astype(bool), ["fleet", "year"]].itertuples(index=False)
    }
    marked = dict(members)
    for name, rows in given.items():
        hidden = own = rows["confidential"].astype(bool)
        for fleet, year in secrets:
            same_fleet = rows["fleet"] == fleet
            meant = (rows["year"] == year) & (same_fleet if same_fleet.any() else True)
            if not (own & meant).any():
                hidden = hidden | meant
        if not hidden.equals(own):
            stock = members[name].stock.with_tables(catch=rows.assign(confidential=hidden))
            first = next(iter(members.values()))
            folder = first.folder if name == first.name else _folder(first, name)
            marked[name] = replace(members[name], stock=stock, folder=folder)
    return marked


def _as_lead(member: Member, own: CheckedStock) -> Member:
    """Another model under the stock's own name, with its prose, its records of management and its buffer."""
    if member.stock.origin == own.origin:
        return replace(member, stock=replace(member.stock, settings=own.settings), sensitivity=False)
    factors = {"weight": weight_factor(own, member.stock), "count": count_factor(own, member.stock)}
    tables: dict[str, pd.DataFrame] = {}
    for name, spec in RECORDS.items():
        table = own.tables[name]
        amounts = [column for column in spec.columns if column.kind in factors]
        tables[name] = table.assign(**{column.name: table[column.name] * factors[column.kind] for column in amounts})
    kept = {key: getattr(own.params, key) for key in _OF_THE_STOCK if key not in member.changes}
    stock = member.stock.with_params(**kept).with_tables(**tables)
    if _has_state_rule(own) and not _has_state_rule(stock):
        found = f"found none for model {quoted(member.name)}, which gives the advice, so no State harvest is given"
        caution = Problem('setting "state_rule"', found, "Put the rule among that model's `changes`.", Rank.ADVICE)
        stock = replace(stock, cautions=(caution, *stock.cautions))
    sources = {**own.sources, **stock.sources}
    stock = replace(stock, name=own.name, prose=own.prose, origin=own.origin, settings=own.settings, sources=sources)
    return replace(member, stock=stock, sensitivity=False)


def _has_state_rule(stock: CheckedStock) -> bool:
    areas = getattr(stock.params.model, "areas", {})
    return any(part.state_rule for part in (stock.params, *areas.values()))


def _settings_missed(lead: Member, own: CheckedStock) -> Iterator[Problem]:
    """A change for one run is made to the params file's own model, and another model may not take it over."""

    def value(stock: CheckedStock, key: str) -> Any:
        with suppress(InputError):
            return value_at(as_plain(stock.params) | {"gmacs": as_plain(stock.params.gmacs)}, key)
        return None

    found = f"does not apply to model {quoted(lead.name)}, which gives the advice"
    for key in dict(map(split_setting, own.settings)):
        if re.split(r"[.\[]", key)[0] not in _OF_THE_LIST and value(own, key) != value(lead.stock, key):
            yield Problem(f"setting {quoted(key, 200)}", found, "Put it among that model's `changes`.", Rank.ADVICE)


def weight_factor(other: CheckedStock, base: CheckedStock) -> float:
    """What turns another stock's weights into the base's unit."""
    theirs, own = other.params.units, base.params.units
    if theirs.convert and own.convert:
        return units.weight_factor(theirs.weight, own.weight)
    if theirs.weight != own.weight:
        remedy = (
            "A GMACS folder's unit is only a label, so it cannot be converted. Point a params file at the folder, or "
            "make one with `crablib import`, and state its `units` there."
        )
        raise InputError(Problem(other.name, f'found weights in "{theirs.weight}", against "{own.weight}"', remedy))
    return 1.0


def count_factor(other: CheckedStock, base: CheckedStock) -> float:
    """What turns another stock's numbers of crab into the base's unit, once `weight_factor` has accepted the two."""
    if not (other.params.units.convert or base.params.units.convert):
        return 1.0
    return _crab_per_unit(other) / _crab_per_unit(base)


def _crab_per_unit(stock: CheckedStock) -> float:
    """A GMACS folder's label for numbers is often wrong, but its largest crab weighs about 1 kg, not 1 g or 1 t."""
    own = stock.params.units
    if own.convert:
        return units.count_factor(own.numbers, "crab")
    largest = stock.tables["sizes"]["weight"].max() if "sizes" in stock.tables else math.nan
    return 1000.0 ** round(math.log(largest * units.weight_factor(own.weight, "kg"), 1000)) if largest > 0 else 1.0
