"""The three kinds of document: how each orders the notebooks' sections, and which parts of the prose it must have."""

from dataclasses import dataclass

from crablib._schema.prose import DocumentKind, Group


@dataclass(frozen=True)
class Kind:
    """`sections` are as in an outline, and none means all, as the notebooks have them."""

    series: str
    required: tuple[str, ...]
    sections: tuple[Group | str, ...] = ()


KINDS: dict[DocumentKind, Kind] = {
    "final": Kind(
        "Stock Assessment and Fishery Evaluation",
        ("changes", "comments", "introduction", "buffer", "data_gaps", "literature"),
    ),
    "proposed": Kind("Proposed models", ("comments", "recommendation")),
    "update": Kind("Status update", ()),
}
