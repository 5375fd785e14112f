"""The steps from the notebooks' blocks to a finished body, in their order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from crablib._publish.document import arrange, author_only, references, sentences
from crablib._publish.document.checklist import Checklist
from crablib._publish.document.finished import Finished, Front
from crablib._publish.document.gather import Gatherer
from crablib._publish.document.kinds import DocumentKind
from crablib._schema import document as doc
from crablib._schema.document import Blocks, plain
from crablib._schema.errors import Problem, collecting, refuse
from crablib._schema.prose import Prose

Compute = Callable[[doc.Number, Sequence[doc.Table]], str]  # an inline number as text, given all the tables
_MOST_PROBLEMS = 20


def assemble(
    front: Front,
    notebooks: Mapping[str, Any],
    appendices: Sequence[str],
    prose: Prose,
    kind: DocumentKind,
    compute: Compute,
    checklist: Checklist | None,
) -> Finished:
    """The document of some executed notebooks, of which some are appendices. Given a checklist, it is a submission.

    Raises:
        InputError: For every label, citation and number that cannot be looked up.
    """
    gatherer, outline = Gatherer(prose, submission=checklist is not None), prose.outline
    read = {
        name: gatherer.blocks(name, notebook, 1 if name in appendices else arrange.TOP)
        for name, notebook in notebooks.items()
    }
    body = tuple(block for name in read if name not in appendices for block in read[name])
    body = author_only.marked(body) if checklist else body
    added = tuple(block for name in appendices for block in arrange.as_appendix(read[name], name))
    arranger = arrange.Arranger(prose, {*gatherer.absent, *arrange.labels_in(added)})
    blocks = arranger.arranged(body, added, kind.sections)
    problems, known = arranger.problems, arranger.known
    unshown = [part for part in prose if prose.blocks[part] and not _holds(blocks, prose.blocks[part])]
    own = (block for text in prose.blocks.values() for block in text)
    tables = doc.every(doc.Table, (*(block for each in read.values() for block in each), *own))  # dropped ones too
    blocks = _computed(blocks, lambda number: compute(number, tables), problems)
    if checklist:
        blocks = author_only.for_readers(blocks, checklist)
    blocks = references.with_literature(blocks, prose.works, problems)
    if checklist or outline.drop or outline.sections or kind.sections:
        blocks = arrange.without_empty_sections(blocks)
    blocks = sentences.without_references(blocks, known - set(arrange.labels_in(blocks)))
    if checklist or outline.exhibits == "end":
        blocks = references.with_every_exhibit_cited(blocks)
    if outline.exhibits == "end":
        blocks = references.with_exhibits_at_end(blocks)
    blocks = references.numbered(arrange.renumbered(arrange.tidied(blocks), bool(outline.sections or kind.sections)))
    problems += _twice_labelled(blocks, prose)
    blocks = references.cross_referenced(blocks, known, problems)
    refuse(problems[:_MOST_PROBLEMS])

    meanings = sentences.ABBREVIATIONS | outline.abbreviations
    if checklist:
        blocks, unexplained = sentences.spelt_out(blocks, meanings)
        checklist.list_labels(blocks)
        checklist.check([*gatherer.cautions, *arranger.unused, *_undescribed(blocks)])
        checklist.check(f"The part {part}.md is not in this document." for part in unshown if not kind.sections)
        checklist.check(f"Your text uses {short} before it is spelt out as {meanings[short]}." for short in unexplained)
    return Finished(front, doc.rewrite(blocks, _with_alt_text), sentences.abbreviations_in(blocks, meanings))


def _holds(blocks: Blocks, part: Blocks) -> bool:
    return any(block in blocks for block in part) or all(isinstance(block, doc.Heading) for block in part)


def _computed(blocks: Blocks, compute: Callable[[doc.Number], str], problems: list[Problem]) -> Blocks:
    def change(node: doc.Node) -> doc.Inlines | None:
        if isinstance(node, doc.Number):
            with collecting(problems):
                return doc.words(compute(node))
        return None

    return doc.rewrite(blocks, change)


def _twice_labelled(blocks: Blocks, prose: Prose) -> Iterator[Problem]:
    """Exhibits from notebooks may share a label. One of the author's may not, or a reference would name both."""
    own = {node.label for text in prose.blocks.values() for node in doc.walk(text) if isinstance(node, doc.Labelled)}
    first: dict[str, doc.Labelled] = {}
    for node in (node for node in doc.walk(blocks) if isinstance(node, doc.Labelled) and node.label):
        other = first.setdefault(node.label, node)
        if other is not node and (node.label in own or isinstance(node, doc.Heading)):
            found = f"found the label {node.label} again, after {other.place or 'the outline'}"
            yield Problem(node.place, found, "Give your own another label.")


def _undescribed(blocks: Blocks) -> Iterator[Problem]:
    for figure in doc.every(doc.Figure, blocks):
        if not figure.caption:
            yield Problem(figure.place, f"Figure {figure.number} has no caption")
        if not figure.alt:
            remedy = 'Its caption stands in. Describe it with fig-alt="...", or under alt in the outline.'
            yield Problem(figure.place, f"Figure {figure.number} has no alternative text", remedy)


def _with_alt_text(node: doc.Node) -> list[doc.Figure] | None:
    if isinstance(node, doc.Figure) and not node.alt.strip():
        return [replace(node, alt=plain(node.caption).strip() or "An image without a description.")]
    return None
