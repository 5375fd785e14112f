"""A chapter's models side by side: what each is, its advice, the bridge between them, and what each estimates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crablib._report import formats, stock_size
from crablib._report.fitted_models import some_of
from crablib._report.frames import capitalised, changes, in_parts, labels, withheld, zero_if_negligible
from crablib._report.models import Models
from crablib._report.parameters import natural_parameters, with_errors
from crablib._report.table import Table
from crablib._report.tables.specifications import proxies

_MOST_COLUMNS = 4  # of models, in one table
_MOST_PERIODS = 8  # of natural mortality, beyond which only its range is given
_NOT_COMPARABLE = "Objectives can be compared only between models with the same data, weights and likelihoods."


def headlines(models: Models) -> pd.DataFrame:
    """By model, with weights in the reader's unit. The OFL and ABC of a model that is `withheld` are NaN."""
    rows = {}
    for name, report in models.reports.items():
        limits, advice, hidden = report.limits, report.advice, np.nan if name in models.withheld else 1.0
        weights = {"b_msy": limits.b_msy, "mmb": limits.mmb_projected}
        weights |= {"ofl": advice.ofl * hidden, "abc": advice.abc * hidden}
        rows[name] = {
            **{key: models.lead.weight(_known(value) * models.factors[name][0]) for key, value in weights.items()},
            **{key: _known(getattr(limits, key)) for key in ("status", "f_msy", "f_ofl", "natural_mortality")},
            "objective": report.fit.objective if report.fit.terms else np.nan,
            "tier": advice.tier,
            "year": advice.year,
            "withheld": name in models.withheld,
            "label": name + " (not converged)" * (not report.fit.converged),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _known(value: float | None) -> float:
    return np.nan if value is None else float(value)


def _role(models: Models, name: str) -> str:
    if (listed := models.listed) is None:
        return ""
    roles = {
        "recommended": name == listed.recommended,
        "accepted": name == listed.accepted,
        "last year's": listed.members[name].last_year,
    }
    return ", ".join(role for role, holds in roles.items() if holds)


def _labelled(models: Models, rows: pd.DataFrame) -> list[str]:
    return [
        f"{label} ({role})" if (role := _role(models, str(name))) else label for name, label in rows["label"].items()
    ]


def _in_words(settings: Mapping[str, Any]) -> str:
    """The settings, and for data the table and year. No value of the data is given, since it may be confidential."""
    said = []
    for key, value in settings.items():
        if key == "data_changes" and isinstance(value, list):
            tables = [(edit["file"].partition(".")[0], edit["where"].get("year")) for edit in value]
            said += [
                f"the {table.replace('cpue', 'CPUE')} data" + f" for {year}" * bool(year) for table, year in tables
            ]
        else:
            words = ", ".join(key.removeprefix("model.").replace("_", " ").split("."))
            is_short = isinstance(value, str | float | int) and "data_changes" not in key and key != "data"
            said.append(f"{words}: {str(value).replace('_', ' ')}" if is_short else words)
    return "; ".join(dict.fromkeys(said))


def descriptions(models: Models) -> Table | None:
    if models.listed is None or not models.several:
        return None
    rows, names = [], _labelled(models, headlines(models))
    for label, (name, report) in zip(names, models.reports.items(), strict=True):
        member, model = models.listed.members[name], report.unmasked.model
        is_variant = not member.is_target and member is not models.listed.own
        change = f"{'As ' + member.parent + ', but for ' if is_variant and member.parent else 'With other '}"
        parts = [f"{change}{_in_words(member.changes)}." if member.changes else "", member.reason]
        years = [year for year in model.mmb_years if year <= model.last_year]
        rows.append(
            {
                "Model": label,
                "Years": formats.year_spans(years, report.params.year_style) or None,
                "Size classes": len(model.size_edges()[1:]) or None,
                "Parameters": int(model.parameters.estimated.sum()),
                "Description": " ".join(filter(None, parts)) or None,
            }
        )
    minor = [name for name in models.reports if models.listed.members[name].sensitivity]
    note = f"Most other tables and figures leave out the sensitivity runs: {'; '.join(minor)}." * bool(minor)
    return Table(pd.DataFrame(rows, dtype=object).dropna(axis=1, how="all"), "The models.", note=note)


def advice(models: Models) -> Table:
    rows, lead = headlines(models), models.lead
    unit, first = lead.weight.label, rows.index[0]
    columns: dict[str, Any] = {"Model": _labelled(models, rows), "Tier": rows["tier"]}
    columns |= {"Season": rows["year"].map(lead.year)} if rows["year"].nunique() > 1 else {}
    columns |= {
        f"BMSY ({unit})": rows["b_msy"],
        f"Projected {lead.params.biomass_label} ({unit})": rows["mmb"],
        "B/BMSY": rows["status"],
        "FOFL": rows["f_ofl"],
        f"OFL ({unit})": withheld(rows["ofl"], rows["withheld"]),
        f"ABC ({unit})": withheld(rows["abc"], rows["withheld"]),
    }
    if len(rows) > 1:
        change = changes(rows["ofl"], rows["ofl"].iloc[0]).mask(rows.index == first)
        columns[f"OFL against {first}"] = withheld(change, rows["withheld"])
    return Table(pd.DataFrame(columns).dropna(axis=1, how="all"), "Advice from each model.")


def alternative_reasons(models: Models) -> Table | None:
    return descriptions(others) if (others := some_of(models.lead, compared=False)) else None


def alternatives(models: Models) -> list[Table]:
    return _advice_and_terms(some_of(models.lead, compared=False))


def comparison(models: Models) -> list[Table]:
    return _advice_and_terms(some_of(models.lead, compared=True))


def _advice_and_terms(models: Models | None) -> list[Table]:
    if models is None:
        return []
    of_terms = [replace(table, part=f"terms_{i + 1}" if i else "terms") for i, table in enumerate(terms(models))]
    return [replace(advice(models), part="advice"), *of_terms]


def _in_steps(parents: Mapping[str, str]) -> list[str]:
    """Each model after the one that it is compared with."""

    def after(parent: str) -> list[str]:
        return [step for name, own in parents.items() if own == parent for step in (name, *after(name))]

    return after("")


def _parents(models: Models) -> dict[str, str]:
    """The model that each is compared with: its nearest forebear that is shown, or else simply the one before it."""
    names = list(models.reports)
    if models.listed is None:
        return dict(zip(names, ["", *names], strict=False))
    parents = {}
    for name in (name for name in models.order if name in names):
        parent = models.listed.members[name].parent
        while parent and parent not in names:
            parent = models.listed.members[parent].parent
        parents[name] = parent
    roots = [name for name, parent in parents.items() if not parent]
    return parents | dict(zip(roots, ["", *roots], strict=False))


def bridge(models: Models) -> Table | None:
    if len(models.reports) < 2:
        return None
    parents, lead = _parents(models), models.lead
    rows = headlines(models).loc[_in_steps(parents)]
    before = rows.reindex(rows.index.map(parents)).set_axis(rows.index)
    unit, biomass = lead.weight.label, lead.params.biomass_label
    quantities = {"mmb": f"{capitalised(biomass)} ({unit})", "b_msy": f"BMSY ({unit})", "ofl": f"OFL ({unit})"}
    columns = [("Model", rows["label"]), ("Step from", pd.Series(parents).replace("", None).reindex(rows.index))]
    columns += [("Season", rows["year"].map(lead.year))] * (rows["year"].nunique() > 1)
    for key, title in quantities.items():
        hidden = rows["withheld"] & (key == "ofl")
        if rows[key].notna().any():
            change = withheld(changes(rows[key], before[key]), hidden)
            columns += [(title, withheld(rows[key], hidden)), (f"Change in {title.rpartition(' (')[0]}", change)]
    if rows["objective"].notna().any():
        kinds = pd.Series({name: report.params.model.kind for name, report in models.reports.items()})
        alike = kinds == pd.Series(parents).map(kinds).reindex(kinds.index)  # other kinds have other constants
        gap = (rows["objective"] - before["objective"]).round(2).where(alike)
        signed = gap.map(lambda value: "+" * (value > 0) + formats.number(value, decimals=2))
        columns += [("Objective", rows["objective"]), ("Change in objective", signed)]
    note = f"{capitalised(biomass)} is that projected for the coming season. " * bool(rows["mmb"].notna().any())
    note += _NOT_COMPARABLE * bool(rows["objective"].notna().any())
    caption = "The bridge: what each step from one model to the next changes."
    return Table(pd.DataFrame(dict(columns)), caption, decimals={"Objective": 2}, note=note.strip())


def _by_model(wide: pd.DataFrame, first: str, caption: str, most: int = _MOST_COLUMNS, **looks: Any) -> list[Table]:
    """Few enough models to a table that each fits the page."""
    return [
        Table(
            wide[names].dropna(how="all").reset_index(names=first, allow_duplicates=True), f"{caption}{part}.", **looks
        )
        for part, names in in_parts(wide.columns, most)
    ]


def terms(models: Models) -> list[Table]:
    columns = {}
    for name, report in models.reports.items():
        if report.fit.terms:
            count = int(report.unmasked.model.parameters.estimated.sum())
            # A penalty at rest is 0, not 1e-29.
            own = {capitalised(term): round(value, 5) for term, value in report.fit.terms.items()}
            columns[name] = pd.Series({"Total": report.fit.objective, "Parameters": count, **own}, dtype=object)
    if not columns:
        return []
    wide = pd.concat(columns, axis=1, sort=False)
    kinds = list(dict.fromkeys(term.partition(":")[0] for term in wide.index))
    wide = wide.loc[sorted(wide.index, key=lambda term: kinds.index(term.partition(":")[0]))]
    decimals, caption = dict.fromkeys(columns, 2), "The objective of each model, and its terms after weighting"
    return _by_model(wide, "Term", caption, 5, decimals=decimals, note=_NOT_COMPARABLE)


def parameters(models: Models) -> list[Table]:
    columns = {}
    for name, report in models.reports.items():
        if (rows := natural_parameters(report)) is not None:
            rows = rows[~rows["yearly"]].set_index("words")
            columns[name] = rows.assign(cell=with_errors(rows))
    estimated = dict.fromkeys(words for rows in columns.values() for words in rows.index[rows["estimated"]])
    if not estimated:
        return []
    wide = pd.DataFrame({name: rows["cell"] for name, rows in columns.items()}).loc[list(estimated)]
    note = "Parameters that belong to one year are left out. Numbers of crab are in each model's own units."
    return _by_model(wide, "Parameter", "Parameters of each model, with standard errors in brackets", 3, note=note)


def reference_points(models: Models) -> list[Table]:
    rows, lead = headlines(models), models.lead
    if rows["b_msy"].isna().all():
        return []
    unit, means = lead.weight.label, pd.Series(np.nan, index=rows.index)
    if (recruits := models.rows("recruits")) is not None:
        for name, own in recruits.groupby("model"):
            report = models.reports[str(name)]
            years = report.limits.reference_years if report.params.tier == 3 else ()
            means[name] = own["value"][own["year"].isin(years or own["year"])].mean()
    count, targets = lead.counts(means.max()), set(map(proxies, models.reports.values()))
    b_msy, f_msy = targets.pop() if len(targets) == 1 else ("BMSY", "FMSY")
    quantities = {
        "Tier": rows["tier"],
        "Season": rows["year"].map(lead.year),
        "Natural mortality (per year)": rows["natural_mortality"],
        f"Mean male recruits ({count.label})": count(means),
        f"{b_msy} ({unit})": rows["b_msy"],
        f"Projected {lead.params.biomass_label} ({unit})": rows["mmb"],
        f"B/{b_msy}": rows["status"],
        f"{f_msy} (per year)": rows["f_msy"],
        "FOFL (per year)": rows["f_ofl"],
        f"OFL ({unit})": withheld(rows["ofl"], rows["withheld"]),
        f"ABC ({unit})": withheld(rows["abc"], rows["withheld"]),
    }
    wide = pd.DataFrame(quantities).astype(object).T.set_axis(_labelled(models, rows), axis=1)
    note = "Recruits are averaged over the reference years in Tier 3, and otherwise over all." * bool(means.count())
    return _by_model(wide, "Quantity", "Reference points and advice from each model", mixed=True, note=note)


def natural_mortality(models: Models) -> Table | None:
    if (rows := models.rows("natural_mortality")) is None:
        return None
    rows = rows.assign(group=labels(rows, "area", "maturity", always=("sex",)), rate=rows["rate"].round(6))
    found = []
    for (name, group), own in rows.groupby(["model", "group"], sort=False):
        style = models.reports[str(name)].params.year_style
        if own["rate"].nunique() > _MOST_PERIODS:
            span = f"{formats.rate(own['rate'].min())} to {formats.rate(own['rate'].max())}"
            found.append([name, group, formats.year_spans(own["year"], style), span])
        else:
            periods = own.groupby("rate", sort=False)["year"]
            found += [[name, group, formats.year_spans(years, style), formats.rate(rate)] for rate, years in periods]
    frame = pd.DataFrame(found, columns=["Model", "Crab", "Years", "M (per year)"])
    by_size = (curves := models.rows("curves")) is not None and "natural mortality" in set(curves["curve"])
    caption = f"Natural mortality by period{' and model' * models.several}."
    note = "Where it changes with size, the rate is that of the smallest crab." * by_size
    return Table(frame if models.several else frame.drop(columns="Model"), caption, note=note)


def yearly_estimates(models: Models) -> list[Table]:
    lead, tables = models.lead, []
    for table, what in (("mmb", capitalised(lead.params.biomass_label)), ("recruits", "Male recruits")):
        if (rows := models.rows(table)) is None:
            continue
        scale = lead.weight if table == "mmb" else lead.counts(rows["value"].max())
        for part, names in in_parts(rows["model"], _MOST_COLUMNS):
            own = {name: scale(rows[rows["model"] == name].set_index("year")[["value", "sd"]]) for name in names}
            wide = pd.concat(own.values(), axis=1).sort_index().rename(index=lead.year)
            wide = wide.set_axis([header for name in names for header in (name, "SE")], axis=1)
            caption = f"{what} ({scale.label}) by year and model, with standard errors (SE){part}."
            tables.append(Table(wide.reset_index(names="Year", allow_duplicates=True), caption))
    return tables


def abundance(models: Models) -> list[Table]:
    if (rows := stock_size.abundance(models)) is None:
        return []
    lead = models.lead
    scale, groups = lead.counts(rows["number"].max()), rows["group"].unique()
    rows = rows.assign(value=scale(rows["number"]), column=rows["group"].map(capitalised))
    rows["column"] += ", " + rows["model"] if models.several else ""
    tables = []
    for part, names in in_parts(rows["model"], 6 // len(groups)):
        own = rows[rows["model"].isin(names)]
        wide = zero_if_negligible(own.pivot(index="year", columns="column", values="value")[own["column"].unique()])
        caption = f"Numbers of {formats.listed(groups)} ({scale.label}) at the start of each year{part}."
        tables.append(Table(wide.rename(index=lead.year).rename_axis(columns=None).reset_index(names="Year"), caption))
    return tables
