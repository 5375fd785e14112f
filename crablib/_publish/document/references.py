"""Numbers for figures, tables and equations, the references to them, and the list of works cited."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from string import ascii_lowercase

from crablib._inputs.prose import unknown_works
from crablib._publish.document import sentences
from crablib._publish.document.arrange import TOP, is_appendix, labels_in, span
from crablib._schema import document as doc
from crablib._schema.document import Blocks, Inlines, Jump, Text, plain
from crablib._schema.errors import Problem, nearest, quoted
from crablib._schema.prose import Work

LITERATURE = "sec-literature"
_CAPTION_BREAK = re.compile(r"\.(?: |$)|: | \(part ")
_COMMON_OPENING = re.compile(
    r"(The|Each|Mean|Male|Size|Fits?|Catch|Retained|Estimated|Observed|Growth|Tag|Status|Advice|Natural|Fishing|Where|"
    r"Selectivity|Numbers|Abundance|Standard|Input|Objective|Reference|Parameters|Handling|Maturity|Retention|Components|MMB)\b"
)
_WORDS = {doc.Figure: "Figure", doc.Table: "Table", doc.Equation: "Equation"}


def is_exhibit(node: doc.Node) -> bool:
    """Whether it is a figure or table that gets a number."""
    if isinstance(node, doc.Table):
        return bool(node.caption or node.label or node.csv)
    return isinstance(node, doc.Figure) and not node.sliders


def _end_of_text(blocks: Sequence[doc.Block]) -> int:
    return next((i for i, block in enumerate(blocks) if is_appendix(block)), len(blocks))


def with_citations_first(blocks: Sequence[doc.Block]) -> list[doc.Block]:
    """One cell's blocks. Code can cite an exhibit only after showing it, but a reader should meet the sentence first.

    That sentence continues the cell's paragraph, if it has one.
    """
    result: list[doc.Block] = []
    for block in blocks:
        start = len(result)
        while start and is_exhibit(result[start - 1]):
            start -= 1
        cited = {reference.label for reference in doc.every(doc.Reference, [block])}
        if not (sentences.is_standard(block) and cited.intersection(labels_in(result[start:]))):
            result.append(block)
        elif start and sentences.is_standard(last := result[start - 1]) and plain(last.content).endswith("."):
            result[start - 1] = replace(last, content=(*last.content, Text(" "), *block.content))
        else:
            result.insert(start, block)
    return result


def with_every_exhibit_cited(blocks: Blocks) -> Blocks:
    """Where nothing cites a run of exhibits, a sentence before them does."""
    cited = {reference.label for reference in doc.every(doc.Reference, blocks)}
    labelled = (
        replace(block, label=f"{'fig' if isinstance(block, doc.Figure) else 'tbl'}-{i}")  # type: ignore[arg-type]
        if is_exhibit(block) and not block.label  # type: ignore[union-attr]
        else block
        for i, block in enumerate(blocks)
    )
    result: list[doc.Block] = []
    for exhibits, run in ((key, list(run)) for key, run in groupby(labelled, is_exhibit)):
        uncited = [b for b in run if exhibits and isinstance(b, doc.Figure | doc.Table) and b.label not in cited]
        cited.update(exhibit.label for exhibit in uncited)
        if uncited and result and isinstance(last := result[-1], doc.Paragraph) and not last.authored:
            result[-1] = replace(last, content=(*last.content, Text(" "), *_see(uncited)))
        elif uncited:
            result.append(doc.Paragraph(_introduction(uncited)))
        result += run
    return tuple(result)


def _see(exhibits: Sequence[doc.Figure | doc.Table]) -> Inlines:
    labels = list(dict.fromkeys(exhibit.label for exhibit in exhibits))
    joints = ["See ", *[", "] * (len(labels) - 2), " and "]
    return (
        *(n for joint, label in zip(joints, labels, strict=False) for n in (Text(joint), doc.Reference(label, ""))),
        Text("."),
    )


def _introduction(exhibits: Sequence[doc.Figure | doc.Table]) -> Inlines:
    """Where there are no other words: "Figure 5 shows mean weight at size.", from the start of each caption."""
    nodes: list[doc.Inline] = []
    for label, run in groupby(exhibits, lambda exhibit: exhibit.label):
        first, *others = run
        subjects = {_CAPTION_BREAK.split(plain(exhibit.caption))[0] for exhibit in (first, *others)}
        subject = subjects.pop()
        if subjects or not (opening := _COMMON_OPENING.match(subject)):  # another word might be a proper name
            nodes += [Text(" "), *_see([first])]
            continue
        verb = ("show" if isinstance(first, doc.Figure) else "give") + "s" * (not others)
        subject = subject if opening[0].isupper() else subject[0].lower() + subject[1:]
        nodes += [Text(" "), doc.Reference(label, ""), *doc.words(f" {verb} {re.sub('^fit', 'the fit', subject)}.")]
    return tuple(nodes[1:])


def with_exhibits_at_end(blocks: Blocks) -> Blocks:
    """Tables, then figures, after the text. Those of the first section, which is the summary, and appendices stay."""
    sections = [i for i, block in enumerate(blocks) if isinstance(block, doc.Heading) and block.level == TOP]
    end = _end_of_text(blocks)
    start = min(sections[1], end) if len(sections) > 1 else end
    result = [*blocks[:start], *(block for block in blocks[start:end] if not is_exhibit(block))]
    for kind, title in ((doc.Table, "Tables"), (doc.Figure, "Figures")):
        if moved := [block for block in blocks[start:end] if isinstance(block, kind) and is_exhibit(block)]:
            result += [doc.Heading(TOP, (Text(title),)), *moved]
    return (*result, *blocks[end:])


def numbered(blocks: Blocks) -> Blocks:
    """With an anchor for each heading, and a number and an anchor for each exhibit and labelled equation."""
    counts: Counter[str] = Counter()

    def change(node: doc.Node) -> list[doc.Node] | None:
        if isinstance(node, doc.Heading):
            return [replace(node, anchor=f"section-{node.label.removeprefix('sec-')}")]
        if not isinstance(node, doc.Labelled) or not (is_exhibit(node) or node.label):
            return None
        word = _WORDS[type(node)].lower()
        counts[word] += 1
        return [replace(node, number=str(counts[word]), anchor=f"{word}-{counts[word]}")]

    return doc.rewrite(blocks, change)


def cross_referenced(blocks: Blocks, known: set[str], problems: list[Problem]) -> Blocks:
    """With each reference as words that lead to what it names. `known` has the labels of what was left out too."""
    targets: dict[str, list[doc.Labelled]] = defaultdict(list)
    for node in doc.walk(blocks):
        if isinstance(node, doc.Labelled) and node.label:
            targets[node.label].append(node)

    def change(node: doc.Node) -> Iterable[doc.Inline] | None:
        if not isinstance(node, doc.Reference):
            return None
        if node.label in targets:
            return _naming(targets[node.label])
        why = "is not in this document" if node.label in known else "is no label"
        remedy = "It was dropped, or does not apply to this stock." if node.label in known else ""
        problems.append(unknown_label(node, why, remedy or nearest(node.label, targets)))
        return None

    several = {label for label, each in targets.items() if len(each) > 1}
    return doc.rewrite(sentences.with_plural_verbs(blocks, several), change)


def unknown_label(reference: doc.Reference, why: str, remedy: str) -> Problem:
    return Problem(reference.place, f"found {quoted('@' + reference.label)}, which {why}", remedy)


def _naming(targets: Sequence[doc.Labelled]) -> Iterator[doc.Inline]:
    first = targets[0]
    if isinstance(first, doc.Heading):
        number = first.number.rstrip(".:")
        words = number if is_appendix(first) else f"Section {number}" if number[:1].isalpha() else plain(first.content)
        yield Jump(first.anchor, doc.words(words))
        return
    word = f"{_WORDS[type(first)]}{'s' * (len(targets) > 1)} "
    runs = [[t for _, t in run] for _, run in groupby(enumerate(targets), lambda p: int(p[1].number) - p[0])]
    for n, run in enumerate(runs, 1):
        if n > 1:
            yield Text(" and " if n == len(runs) else ", ")
        yield Jump(run[0].anchor, (Text(word * (n == 1) + run[0].number),), run[0].number)
        if len(run) > 1:
            yield from (Text("–"), Jump(run[-1].anchor, (Text(run[-1].number),), run[-1].number))


def with_literature(blocks: Blocks, works: Mapping[str, Work], problems: list[Problem]) -> Blocks:
    """With each citation as authors and year, and the works cited listed under Literature."""
    citations = doc.every(doc.Citation, blocks)
    problems += (problem for c in citations if works or c.bracketed for problem in unknown_works(c, works))
    cited = {cited.key.lower() for citation in citations for cited in citation.works} & set(works)
    keys = sorted(cited, key=lambda key: (works[key].names.casefold(), works[key].year, plain(works[key].details), key))
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for key in keys:
        alike[works[key].authors, works[key].year].append(key)
    years = {
        key: year + ascii_lowercase[n % 26] * (len(same) > 1)
        for (_, year), same in alike.items()
        for n, key in enumerate(same)
    }
    anchors = {key: f"work-{n}" for n, key in enumerate(keys, 1)}

    def words(citation: doc.Citation) -> Iterator[doc.Inline]:
        for n, item in enumerate(citation.works):
            if (key := item.key.lower()) not in anchors:
                yield Text(f"@{item.key}")
                continue
            authors, year = works[key].authors, years[key]
            name = year if item.year_only else f"{authors} {year}" if citation.bracketed else f"{authors} ({year})"
            yield from (Text("; " * bool(n) + item.before), Jump(anchors[key], (Text(name),)), Text(item.after))

    def change(node: doc.Node) -> Inlines | None:
        if not isinstance(node, doc.Citation):
            return None
        return (Text("("), *words(node), Text(")")) if node.bracketed else tuple(words(node))

    if not citations:
        return blocks
    blocks = doc.rewrite(blocks, change)
    listed: list[doc.Block] = [
        doc.Paragraph(
            (Text(f"{works[k].names.rstrip('.')}. {years[k].rstrip('.')}. "), *works[k].details), True, anchors[k]
        )
        for k in keys
    ]
    if not listed:
        return blocks
    if not (found := span(blocks, LITERATURE)):
        end = _end_of_text(blocks)
        return (*blocks[:end], doc.Heading(TOP, (Text("Literature"),), label=LITERATURE), *listed, *blocks[end:])
    typed = [blocks[i] for i in found if not isinstance(blocks[i], doc.Note)]  # a note would say that none is cited
    return (*blocks[: found[0]], *typed, *listed, *blocks[found[-1] + 1 :])
