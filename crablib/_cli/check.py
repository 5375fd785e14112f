"""`crablib check`: read a target and list what is wrong with it, without fitting."""

import typer

from crablib._cli.common import Set, Target, warn
from crablib._schema.ranking import ranked


def check(target: Target, settings: Set = None) -> None:
    """List every problem in a stock's input, without fitting.

    What is legal but suspicious gets a warning.
    """
    from crablib._load.load import load_stock
    from crablib._publish.models import checked_models
    from crablib._publish.notebook_files import read_appendices
    from crablib._schema.errors import Problem, collecting, refuse
    from crablib.kinds.registry import build_model

    stock = load_stock(target, settings or ())
    problems: list[Problem] = []
    cautions = list(stock.cautions)
    with collecting(problems):
        cautions = build_model(stock).cautions
    with collecting(problems):
        read_appendices(stock)
    for caution in ranked(cautions):
        warn(f"{caution}\n", caution.rank)
    refuse(problems)
    checked_models(stock)
    if stock.changes is not None:
        typer.echo("\n  ".join(["Since the previous assessment's tables:", *(stock.changes or ["Nothing changed."])]))
    rows = ", ".join(f"{name} {len(table):,}" for name, table in stock.tables.items() if len(table))
    count = len(cautions)
    typer.echo(f"Rows read: {rows}.\n{stock.name}: no problems, {count or 'no'} warning{'s' * (count != 1)}.")
