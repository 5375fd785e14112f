"""The author's prose: Markdown files that may cite computed numbers as [[name]]."""

import re
from pathlib import Path

from crablib._inputs.targets import files_in
from crablib._inputs.text import read_text
from crablib._schema.errors import Problem, collecting, nearest, quoted, refuse

PARTS = (
    *("catches", "changes", "comments", "introduction", "data", "approach", "results", "ofl", "buffer"),
    *("rebuilding", "data_gaps", "outlook", "acknowledgements", "literature"),
)
CITABLE = (
    *("stock", "year", "last_year", "first_year", "tier", "ofl", "ofl_retained", "ofl_discards", "abc", "abc_buffer"),
    *("max_abc", "b_msy", "msst", "mmb_projected", "mmb_last", "status", "f_ofl", "f_msy", "natural_mortality"),
    *("maturity_size", "reference_years", "tac", "last_catch", "last_ofl", "parameters", "objective"),
)
CITATION = re.compile(r"\[\[([^\[\]\n]*)\]\]")


def read_prose(folder: Path, stock_name: str, sources: dict[str, str], cautions: list[Problem]) -> dict[str, str]:
    """The parts in a data folder's prose/. One in prose/<stock_name>/ replaces the shared one."""
    paths = {}
    for path in files_in(folder / "prose") + files_in(folder / "prose" / stock_name):
        if path.suffix.lower() == ".md" and path.stem.lower() in PARTS:
            paths[path.stem.lower()] = path
        elif path.is_file():
            remedy = nearest(path.name, [f"{part}.md" for part in PARTS])
            cautions.append(Problem(path.relative_to(folder).as_posix(), "is not a part of the chapter", remedy))
    prose: dict[str, str] = {}
    problems: list[Problem] = []
    for part, path in paths.items():
        with collecting(problems):
            name = path.relative_to(folder).as_posix()
            prose[part] = read_text(path, sources, name)
            problems += _unknown_citations(prose[part], name)
    refuse(problems)
    return prose


def _unknown_citations(text: str, name: str) -> list[Problem]:
    unknown = {
        cited: number
        for number, line in enumerate(text.split("\n"), 1)
        for cited in CITATION.findall(line)
        if cited not in CITABLE
    }
    return [
        Problem(
            f"{name}, line {line}", f"found {quoted(f'[[{cited}]]')}, which is not computed", nearest(cited, CITABLE)
        )
        for cited, line in list(unknown.items())[:20]
    ]
