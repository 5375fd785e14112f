"""Putting charts together without Altair's copies.

Altair copies every part of a layered, faceted or stacked chart whenever it makes or changes one, so that parameters can
move to the top. That is slow. These charts have no parameters, and share their parts.
"""

from typing import Any, TypeVar

import altair as alt

Chart = TypeVar("Chart", bound=alt.SchemaBase)


def changed(chart: Chart, **properties: Any) -> Chart:
    """A chart with other properties, which shares the rest with the first."""
    copy = object.__new__(type(chart))
    vars(copy).update(vars(chart), _kwds=chart._kwds | properties)
    return copy


def faceted(chart: Any, facet: alt.Facet, columns: int, resolve: dict[str, Any]) -> alt.FacetChart:
    empty = alt.FacetChart(spec=alt.Chart(), facet=facet, data=chart.data, columns=columns)
    return changed(empty, spec=changed(chart, data=alt.Undefined), resolve=_scales(resolve))


def stacked(charts: list[Any], spacing: int, resolve: dict[str, Any], data: Any = alt.Undefined) -> alt.VConcatChart:
    return changed(alt.VConcatChart(spacing=spacing), vconcat=charts, data=data, resolve=_scales(resolve))


def either(channel: Any, test: str, then: Any, otherwise: Any) -> Any:
    """As `alt.when`, whose result Altair would look up in its schema. `channel` is a class such as alt.SizeValue."""
    return channel(otherwise, condition={"test": test, "value": then})


def _scales(resolve: dict[str, Any]) -> alt.Resolve:
    return alt.Resolve(scale=alt.ScaleResolveMap(**resolve))
