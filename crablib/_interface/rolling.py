"""Rolling a stock's files forward to the next assessment."""

import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from crablib._assess.result import Result, assess
from crablib._assess.saved import FILE_NAME
from crablib._assess.summary import read_summary
from crablib._inputs.csv_edits import with_rows
from crablib._inputs.folder import DataFiles, find_data_folder, stem_of
from crablib._inputs.key_types import at
from crablib._inputs.settings import read_params
from crablib._inputs.targets import bundled_folder, find_target, is_gmacs, results_folder, safe_name, working_folder
from crablib._inputs.text import decode, read_text
from crablib._inputs.yaml_document import Keys, leaves
from crablib._inputs.yaml_edits import YamlText
from crablib._load.listed import lead_model
from crablib._load.load import load_stock
from crablib._load.saving import save_stock
from crablib._report.record import advised, advised_years, basis
from crablib._report.report import Report
from crablib._run.files import retry_while_held, write_atomically
from crablib._run.progress import working
from crablib._run.swap import Swap
from crablib._schema.errors import InputError, Problem, refuse
from crablib._schema.params import FORMAT
from crablib._schema.review import REPLIES
from crablib._schema.stock import CheckedStock
from crablib._schema.tables import RECORDS
from crablib.kinds.registry import build_model

_ADOPTED_DIGITS, _SERIES_DIGITS = 3, 6  # the first as the chapter prints them


@dataclass(frozen=True)
class Rolled:
    """What `roll_forward` did.

    Attributes:
        kept: The params file of the assessment as it was, which is now last year's model.
        year: The new assessment year.
        done, to_do: What was changed, and what the author must now do, a sentence each.
    """

    kept: Path
    year: int
    done: tuple[str, ...]
    to_do: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([*self.done, "", "Next:", *(f"- {each}" for each in self.to_do)])


def roll_forward(target: str | Path, *, name: str | None = None, out: str | Path = "results") -> Rolled:
    """Start next year's assessment in a stock's own files. Do it before adding the new season's data.

    This year's params, data and fit are kept under another name, as last year's model. The advice joins the adopted
    record and the biomass the published series, the year advances, and answered comments are left behind.
    Either every file changes or none does.

    Args:
        target: A name in params/, or a params file.
        name: What to call the copy. By default it is the stock's name and its assessment year, such as "nsrkc-2024".
        out: The folder that holds each stock's results.

    Raises:
        InputError: If the stock has been rolled forward already, or its files cannot be.
        ArithmeticError: If the fit does not converge.
    """
    path = _own_params_file(target)
    root = path.parent.parent if path.parent.name == "params" else path.parent
    try:
        with FileLock(root / ".roll-forward.lock", timeout=0):
            Swap(root).undo()  # what a killed run left
            return _roll(path, root, name, results_folder(out))
    except Timeout:
        raise InputError(Problem(str(root), "is being rolled forward by another run", "Wait for it to end.")) from None


def _own_params_file(target: str | Path) -> Path:
    path = find_target(target)
    if path.is_dir() or is_gmacs(path):
        remedy = "Point a params file at it, and roll that forward."
        raise InputError(Problem(path.name, "found a GMACS folder, which has no record of advice", remedy))
    if path.resolve().is_relative_to(bundled_folder() / "params") and working_folder().resolve() != bundled_folder():
        remedy = "Make a working copy with `crablib init DIR`, and run this there."
        raise InputError(Problem(path.name, "found the file that comes with crablib", remedy))
    return path


def _roll(path: Path, root: Path, name: str | None, results: Path) -> Rolled:
    document, names_data = read_params(path, {})
    written = document.content
    folder = root / "data" / path.stem
    if isinstance(written.get("data"), str):
        folder = find_data_folder(written["data"], [path, names_data], path.name, [])
    elif "gmacs" in written and folder.exists():
        raise InputError(Problem(str(folder), "is not named by the params file", f'Add "data: {path.stem}" to it.'))
    if not folder.is_relative_to(root):
        raise InputError(Problem(str(folder), f"lies outside {root}", "Copy it into data/ there, and name the copy."))
    earlier = _last_years_folder(path, written)
    if earlier and (tables := _tables(folder)) and tables == _tables(earlier):
        raise _already(path, earlier)
    stock = load_stock(path)
    season = build_model(stock).last_year + 1
    if earlier and (read_summary(earlier) or {}).get("year", 0) >= season:
        raise _already(path, earlier)
    year = stock.params.assessment_year or season
    name = safe_name(name or f"{stock.name}-{year}")
    kept, kept_data = path.with_name(f"{name}.yaml"), root / "data" / name
    taken = (each for each in (kept, kept.with_suffix(".yml"), kept_data) if os.path.lexists(each))
    refuse(Problem(str(each), "exists already", "Give the copy another name, or move that away.") for each in taken)
    report = Report(_accepted_fit(stock, season, results / stock.name))

    fit_file = Path(os.path.relpath(kept_data / FILE_NAME, path.parent)).as_posix()
    label = f"{stock.params.model_name or 'Assessment'} ({year})"
    entry = {"name": label, "target": kept.name, "last_year": True, "fit": fit_file}
    records, done, to_do = _records(report, folder, year)
    texts = {path: _advanced(path, stock, written, year, entry), **records, **_open_comments(stock, folder, done)}
    texts[folder / "folder.yaml"] = _naming_previous(folder, kept_data)
    with tempfile.TemporaryDirectory() as scratch:
        new = Path(scratch)
        copy = save_stock(stock.with_params(primary=False), new, name, _as_it_was(path, name))
        report.unmasked.write(new / "data" / name)
        copy.rename(new / kept.relative_to(root))
        for file, text in texts.items():
            crlf = file.exists() and b"\r\n" in file.read_bytes()
            write_atomically(new / file.relative_to(root), text.replace("\n", "\r\n" if crlf else "\n").encode())
        retry_while_held(lambda: Swap(root).make(new, {}, ()))
    places = " and ".join(each.relative_to(root).as_posix() for each in (kept, kept_data))
    done = [f"Kept this assessment and its fit in {places}, as last year's model.", *done]
    done.append(f"{path.name} is now the assessment of {year + 1}.")
    return Rolled(kept, year + 1, tuple(done), (*to_do, *_reminders(report, written)))


def _last_years_folder(path: Path, written: Mapping[str, Any]) -> Path | None:
    """Where an earlier roll left its copy."""
    entries = written.get("models")
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict) and entry.get("last_year") and isinstance(entry.get("fit"), str):
            return Path(os.path.abspath(path.parent / entry["fit"])).parent
    return None


def _tables(folder: Path) -> dict[str, bytes]:
    """The files that a fit depends on."""
    tables = DataFiles.of(folder)
    stems = {stem_of(file) for file in tables.files} - RECORDS.keys()
    return {name: tables.read(name) for stem in stems for name in tables.named(stem)}


def _already(path: Path, earlier: Path) -> InputError:
    found = f"has been rolled forward already, and has no season beyond those of {earlier.name}"
    return InputError(Problem(path.name, found, "Add the new season's data. Roll forward again once it is assessed."))


def _accepted_fit(stock: CheckedStock, season: int, results: Path) -> Result:
    file = Path(stock.origin).name
    if (lead := lead_model(stock)).changes or lead.is_target:
        remedy = "Next year starts from the accepted model. Make it this file's own, and then roll forward."
        raise InputError(Problem(file, f'gives the advice of another model, "{lead.name}"', remedy))
    if stock.params.peel.years:
        raise InputError(Problem(file, "found a peel, which is no year's assessment", 'Remove "peel".'))
    shown = read_summary(results) or {}
    if shown.get("year", season) < season:
        found = f"now gives advice for {season}, but its results are for {shown['year']}"
        remedy = f"Roll forward before adding a season. If {season} is the one to record, run `crablib fit` first."
        raise InputError(Problem(file, found, remedy))
    with working(f"Fitting {stock.name}"):
        result = assess(stock, results=results)
    if not result.fit.converged:
        raise ArithmeticError(f"The fit did not converge, so it was not rolled forward. {result.fit.message}")
    return result


def _as_it_was(path: Path, name: str) -> str | None:
    """The copy's params file. None if this one leans on other files, which may change: all is then written out."""
    text = YamlText(read_text(path, {}), path.name)
    if text.content.keys() & {"extends", "gmacs"} or isinstance(text.content.get("starts"), str):
        return None
    text.set(("data",), name)
    text.set(("primary",), False, before="model")
    return text.text


def _advanced(path: Path, stock: CheckedStock, written: Mapping[str, Any], year: int, entry: dict[str, Any]) -> str:
    text = YamlText(read_text(path, {}), path.name)
    text.set(("assessment_year",), year + 1)
    for keys in _last_year_keys(written):
        value: Any = int(at(written, keys)) + 1
        if keys[-1] == 1 and at(text.content, keys) is None:  # an inherited list is given whole
            keys, value = keys[:-1], [int(at(written, keys[:-1])[0]), value]
        text.set(keys, value)
    if "data" not in written:
        text.set(("data",), path.stem)
    if stock.params.accepted_model:
        text.set(("accepted_model",), "")
    if text.content.get("models"):
        earlier = [i for i, model in enumerate(stock.params.models) if model.last_year]
        text.splice("models", earlier[0] if earlier else 0, bool(earlier), entry)
    else:
        text.set(("models",), [entry], before="alternatives")
    return text.text


def _last_year_keys(written: Mapping[str, Any]) -> list[Keys]:
    """Where the settings say which season ends the model. A model that ends with its tables has no such key."""
    models = [("model",), *(("model", "areas", area, "model") for area in at(written, ("model", "areas")) or ())]
    ends: list[Keys] = [(*model, *key) for model in models for key in (("last_year",), ("years", 1))]
    return [keys for keys in ends if at(written, keys) is not None]


def _known(row: Mapping[str, Any]) -> dict[str, Any]:
    """Without what is missing, and with plain hyphens."""
    known = {k: v for k, v in row.items() if v is not None and v != "" and not (isinstance(v, float) and math.isnan(v))}
    return known | {k: known[k].replace("–", "-") for k in known.keys() & {"reference_years"}}


def _records(report: Report, folder: Path, year: int) -> tuple[dict[Path, str], list[str], list[str]]:
    """The records' new texts, what was done to them, and what the author should check."""
    stock, advice, done, to_do = report.unmasked.stock, report.advice, [], []
    adopted, rows = stock.tables["adopted"], dict[str, list[dict[str, Any]]]()
    years = [each for each in advised_years(report) if each not in set(adopted.dropna(subset="ofl")["year"])]
    season = report.year(advice.year)
    if advice.year not in years:
        done.append(f"The adopted record has the OFL of {season} already, and that row was left as it is.")
    if report.params.stand_in:
        to_do += [f"Enter what was adopted for {season} in adopted.csv: a stand-in's advice is not that."] * bool(years)
    else:
        rows["adopted"] = [_known({"year": each, **advised(report), "msst": advice.msst}) for each in years]
        for row in rows["adopted"]:  # an ABC that the author has entered is not this buffer's
            if len(adopted[adopted["year"] == row["year"]].dropna(subset="abc")):
                del row["abc_buffer"]
            elif len(given := adopted[adopted["year"] == row["year"]]["abc_buffer"].dropna()):
                row["abc"] = (1 - float(given.iloc[0])) * advice.ofl
        if advice.mmb_last is not None:
            rows["adopted"].insert(0, {"year": report.last_year, "msst": advice.msst, "mmb": advice.mmb_last})
        if years:
            areas = report.limits.areas.items()
            rows["area_basis"] = [_known({"area": a, "year": advice.year, **basis(report, own)}) for a, own in areas]
            seasons = ", ".join(map(report.year, years))
            done.append(f"Added the advice for {seasons} to the adopted record: an OFL of {report.amount(advice.ofl)}.")
            to_do.append(f"If the Council adopted another OFL or ABC for {season}, correct that row of adopted.csv.")
    if "mmb" in report.tables:
        name = f"{year}{f', Model {report.params.model_name}' * bool(report.params.model_name)} (crablib)"
        rows["published"] = [
            _known(
                {
                    "assessment": name,
                    "assessment_year": year,
                    "year": int(r["year"]),
                    "mmb": r["value"],
                    "mmb_sd": r["sd"],
                }
            )
            for r in report.tables["mmb"].to_dict("records")
        ]
        done.append(f'Added this fit\'s biomass to the published series, as "{name}".')
    texts, tables = {}, DataFiles.of(folder)
    for stem in (stem for stem in rows if rows[stem]):
        file = next(iter(tables.named(stem)), None)
        content, digits = (
            tables.read(file) if file else None,
            _SERIES_DIGITS if stem == "published" else _ADOPTED_DIGITS,
        )
        file = file or f"{stem}.csv"
        texts[folder / file] = with_rows(content, file, RECORDS[stem], stock.params.units, rows[stem], digits)
    return texts, done, to_do


def _open_comments(stock: CheckedStock, folder: Path, done: list[str]) -> dict[Path, str]:
    files = [file for file in stock.prose.files if Path(file).name.lower() == REPLIES]
    if not (files and stock.prose.comments):
        return {}
    text = YamlText(decode(stock.prose.files[files[0]], REPLIES), REPLIES)
    answered = [i for i, comment in enumerate(stock.prose.comments) if comment.state == "answered"]
    for i in reversed(answered):
        text.splice("comments", i, remove=True)
    still_open = len(stock.prose.comments) - len(answered)
    done.append(f"Comments: {still_open} open and carried forward, {len(answered)} answered and left in the copy.")
    return {folder / files[0]: text.text}


def _naming_previous(folder: Path, previous: Path) -> str:
    file = folder / "folder.yaml"
    text = YamlText(read_text(file, {}) if file.exists() else f"format: {FORMAT}\n", file.name)
    text.set(("previous",), Path(os.path.relpath(previous, folder.parent)).as_posix())
    return text.text


def _reminders(report: Report, written: Mapping[str, Any]) -> Iterator[str]:
    season = report.year(report.advice.year)
    if "gmacs" in written:
        yield f"Point the params file at the GMACS files that include {season}."
    else:
        yield f"Add the catches, surveys and sizes of {season} to the tables."
    yield f"Complete the row for {season} in adopted.csv with its TAC and its catches."
    recent, moved = {str(report.last_year), str(report.advice.year)}, [("assessment_year",), *_last_year_keys(written)]
    fixed = [keys for keys, value in leaves(written) if value in recent and keys not in moved]
    names = list(dict.fromkeys(".".join(key for key in keys if isinstance(key, str)) for keys in fixed))
    if names := [name for name in names if not name.startswith(("alternatives", "models", "data_changes"))]:
        more = f" and {len(names) - 8} more" * (len(names) > 8)
        yield f"These settings name a recent year, and were left as they are: {', '.join(names[:8])}{more}."
    yield "Revise the prose, any risk table, and the params file's source and other models. They are last year's."
