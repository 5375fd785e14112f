"""The three kinds of document: how each orders the notebooks' sections, and which parts of the prose it must have."""

from dataclasses import dataclass

from crablib._schema.prose import Group


@dataclass(frozen=True)
class DocumentKind:
    """`sections` are as in an outline, and none means all, as the notebooks have them.

    Attributes:
        diagnosed: Whether a submission runs the Plan Team's diagnostics.
        advises: Whether it gives one OFL and ABC, which then head its first page.
    """

    series: str
    required: tuple[str, ...]
    sections: tuple[Group | str, ...] = ()
    diagnosed: bool = True
    advises: bool = True


KINDS = {
    "final": DocumentKind(
        "Stock Assessment and Fishery Evaluation",
        required=("changes", "comments", "introduction", "buffer", "data_gaps", "literature"),
    ),
    "proposed": DocumentKind(
        "Proposed models",
        required=("comments", "recommendation"),
        sections=(
            Group(heading="A. Summary", holds=("changes.md", "tbl-advice", "tbl-comparison")),
            "sec-responses-to-comments",
            Group(heading="C. Models", holds=("models.md", "sec-alternative-models")),
            "sec-model-selection-and-evaluation",
            "sec-results",
            Group(heading="F. Recommendation", holds=("recommendation.md",)),
            "sec-literature",
        ),
        advises=False,
    ),
    "update": DocumentKind(
        "Status update",
        required=(),
        sections=("sec-executive-summary", "sec-summary-of-major-changes", "sec-catch-and-bycatch", "sec-literature"),
        diagnosed=False,
    ),
}
