"""What can be known to be wrong with a document before any fit: labels and models that nothing could supply."""

import json
import re
from collections.abc import Collection, Iterator, Sequence

from crablib._inputs.prose import is_file_name, listed_entries
from crablib._markup.markdown import read_markdown
from crablib._markup.numbers import parse_number, refusal, unknown_model
from crablib._publish.document.arrange import labels_in, tidied
from crablib._schema import document as doc
from crablib._schema.document import slug
from crablib._schema.errors import Problem, nearest, quoted, refuse
from crablib._schema.prose import Group, Prose

_NAMED = re.compile(r"""(?:\blabel=|\.(?:figure|table)\(\s*)["']([\w-]+)["']|\btables\.(\w+)""")
_COMPUTED = re.compile(r"""\blabel=(?!["'])(?:f["']([\w-]*))?""")
_HEADING = re.compile(r"""(?:^|["'])(#{1,6} [^\n"]+)""", re.MULTILINE)
_OWN_LABEL = re.compile(r"\{#((?:fig|tbl|sec|eq)-[\w-]+)")


def check_document(prose: Prose, notebooks: dict[str, str], models: Sequence[str], has_areas: bool) -> None:
    """Raise an InputError for each reference in the prose and the outline that is sure to fail."""
    problems: list[Problem] = []
    asked = list(_outline_labels(prose))
    for node in doc.walk(block for text in prose.blocks.values() for block in text):
        if isinstance(node, doc.Reference):
            asked.append((node.label, node.place))
        for quantity in parse_number(node).quantities if isinstance(node, doc.Number) else ():
            asked += [(quantity.name, node.place)] * quantity.in_table  # type: ignore[union-attr]
            if (model := quantity.options.get("model")) and model not in models:
                problems += refusal(node, *unknown_model(model, models)).problems  # type: ignore[arg-type]
    if asked:
        labels, starts = _possible(prose, notebooks, has_areas)
        problems += (
            Problem(place, f"found {quoted(label)}, which is no label", nearest(label, sorted(labels)))
            for label, place in asked
            if not _may_exist(label, labels, starts)
        )
    refuse(problems[:20])


def _outline_labels(prose: Prose) -> Iterator[tuple[str, str]]:
    outline = prose.outline
    yield from ((slug(entry), prose.where(*keys)) for keys, entry in listed_entries(outline) if not is_file_name(entry))
    yield from ((slug(label), prose.where("drop", i)) for i, label in enumerate(outline.drop))
    keyed = {"before": outline.before, "after": outline.after, "captions": outline.captions, "alt": outline.alt}
    yield from ((slug(label.split(" ")[0]), prose.where(key, label)) for key in keyed for label in keyed[key])


def _may_exist(label: str, labels: Collection[str], starts: tuple[str, ...]) -> bool:
    return label in labels or re.sub(r"-\d+$", "", label) in labels or label.startswith(starts)


def _possible(prose: Prose, notebooks: dict[str, str], has_areas: bool) -> tuple[set[str], tuple[str, ...]]:
    """The labels that the prose and the notebooks spell out, and the beginnings of any that they work out."""
    source = "\n".join("".join(cell["source"]) for text in notebooks.values() for cell in json.loads(text)["cells"])
    headings = [*_HEADING.findall(source), *(f"# {s.heading}" for s in prose.outline.sections if isinstance(s, Group))]
    texts = [*prose.blocks.values(), *map(read_markdown, dict.fromkeys(headings))]
    labels = {label for text in texts for label in labels_in(tidied(text))} | set(map(slug, _OWN_LABEL.findall(source)))
    labels |= {f"{kind}-{slug(a or b)}" for a, b in _NAMED.findall(source) for kind in ("fig", "tbl")}
    labels |= {f"sec-{slug(name.removesuffix('.md'))}" for name in (*notebooks, *prose.outline.appendices)}
    # An exhibit without a label is called after its notebook and caption, and one of an area ends with the area.
    stems = [
        *(f"{slug(name)}-" for name in notebooks),
        *(start.replace("_", "-") for start in _COMPUTED.findall(source)),
    ]
    starts = [f"{kind}-{stem}" for stem in stems for kind in ("fig", "tbl")]
    starts += [f"sec-{slug(start)}" for start in re.findall(r"# ([^\n{]+)\{(?!#)", source)]
    return labels, (*starts, *(f"{label}-" for label in labels if has_areas))
