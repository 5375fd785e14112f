"""The notebooks' blocks in the order of the author's outline, with the author's own words put in."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase, ascii_uppercase

from crablib._inputs.prose import is_file_name
from crablib._markup.markdown import as_line, lowered, numbered_heading
from crablib._publish.document.sentences import with_replacements
from crablib._schema import document as doc
from crablib._schema.document import Blocks, Heading, plain, slug
from crablib._schema.errors import Problem, nearest, quoted
from crablib._schema.prose import Group, Prose

TOP = 2  # the level of a lettered section
_WITHIN_SECTION = re.compile(r"([A-Z]\.)(\d+)(?:\.([a-z]))?\.?")
_SECTION = re.compile(r"\b[Ss]ection ([A-Z](?:\.\d+(?:\.[a-z])?)?)\b")
_LETTERED = re.compile(r"[A-Z]\.")


def labels_in(blocks: Iterable[doc.Node]) -> list[str]:
    return [node.label for node in doc.walk(blocks) if isinstance(node, doc.Labelled) and node.label]


def tidied(blocks: Iterable[doc.Block]) -> Blocks:
    """With no level of heading skipped, and with a label for each heading, made from its words if it has none."""
    result = list(blocks)
    taken = {block.label for block in result if isinstance(block, Heading)}
    open_levels: list[int] = []
    headings = [(i, block) for i, block in enumerate(result) if isinstance(block, Heading)]
    for i, heading in headings:
        open_levels = [*(level for level in open_levels if level < heading.level), heading.level]
        result[i] = replace(heading, level=min(6, TOP - 1 + len(open_levels)))
    # Of two headings with the same words, the higher gets the plain label.
    for i, heading in sorted(headings, key=lambda pair: pair[1].level):
        if not heading.label:
            name = f"sec-{slug(plain(heading.content))[:70].strip('-')}"
            label = next(n for n in (name, *(f"{name}-{k}" for k in range(2, len(taken) + 3))) if n not in taken)
            taken.add(label)
            result[i] = replace(heading, level=result[i].level, label=label)  # type: ignore[union-attr]
    return tuple(result)


def _in_numbered_order(blocks: Blocks) -> Blocks:
    """Each lettered section's parts by their numbers, whichever notebook wrote them. Parts of one number become one."""
    parts: list[tuple[tuple[int, int, str], list[doc.Block]]] = [((0, 0, ""), [])]
    letter, seen = "", set[object]()
    for block in blocks:
        section = parts[-1][0][0]
        if isinstance(block, Heading) and block.level == TOP:
            letter = block.number
            parts.append(((section + 1, 0, ""), []))
        elif isinstance(block, Heading) and (match := _WITHIN_SECTION.fullmatch(block.number)) and match[1] == letter:
            key = (section, int(match[2]), match[3] or "")
            parts.append((key, []))
            if (key, block.content) in seen:
                continue
            seen.add((key, block.content))
        parts[-1][1].append(block)
    return tuple(block for _, part in sorted(parts, key=lambda part: part[0]) for block in part)


def _with_section_references(blocks: Blocks) -> Blocks:
    """The standard text's "section F" as a reference, which follows that section if it is renumbered or left out."""
    labels = {block.number.rstrip("."): block.label for block in blocks if isinstance(block, Heading)}

    def parts(node: doc.Inline) -> Iterator[doc.Inline]:
        if not isinstance(node, doc.Text):
            yield node
            return
        start = 0
        for match in (match for match in _SECTION.finditer(node.text) if match[1] in labels):
            yield from (doc.Text(node.text[start : match.start()]), doc.Reference(labels[match[1]], ""))
            start = match.end()
        yield doc.Text(node.text[start:])

    return tuple(
        replace(block, content=tuple(part for node in block.content for part in parts(node)))
        if isinstance(block, doc.Paragraph) and not block.authored
        else block
        for block in blocks
    )


def span(blocks: Sequence[doc.Block], label: str) -> list[int]:
    """The positions of a section and all that it holds, or of the figures, tables or equation with a label."""
    found = [i for i, block in enumerate(blocks) if isinstance(block, doc.Labelled) and block.label == label]
    if found and isinstance(heading := blocks[found[0]], Heading):
        ends = (i for i, b in enumerate(blocks) if i > found[0] and isinstance(b, Heading) and b.level <= heading.level)
        return list(range(found[0], next(ends, len(blocks))))
    return found


def _level_at(blocks: Sequence[doc.Block], position: int) -> int:
    return next((b.level for b in reversed(blocks[:position]) if isinstance(b, Heading)), TOP - 1)


def _less(blocks: Sequence[doc.Block], positions: Iterable[int]) -> Blocks:
    gone = set(positions)
    return tuple(block for i, block in enumerate(blocks) if i not in gone)


class Arranger:
    """Applies an outline. A label in it that is not among `known` is a problem; one that is merely absent is not.

    Attributes:
        known: Every label that there is, or that the notebooks would give to another stock.
        unused: The entries of the outline that had nothing to act on.
    """

    def __init__(self, prose: Prose, known: set[str]) -> None:
        self.prose, self.outline, self.known = prose, prose.outline, known
        self.problems: list[Problem] = []
        self.unused: list[Problem] = []

    def arranged(self, blocks: Blocks, added: Blocks, usual: Sequence[Group | str]) -> Blocks:
        """`added` are the appendices that notebooks wrote, and `usual` the order where the outline gives none."""
        blocks = _with_section_references(tidied(_in_numbered_order(blocks)))
        self.known.update(labels_in(blocks))
        appendices = [self._appendix(blocks, i, entry) for i, entry in enumerate(self.outline.appendices)]
        blocks = _less(blocks, (i for entry in self.outline.appendices for i in span(blocks, slug(entry))))
        if sections := self.outline.sections or usual:
            blocks = self._ordered(blocks, sections)
        blocks = tidied((*blocks, *(block for appendix in appendices for block in appendix), *added))
        for side, texts in (("before", self.outline.before), ("after", self.outline.after)):
            for label, text in texts.items():
                blocks = self._beside(blocks, side, label, self.prose.blocks.get(text, ()))
        self.known.update(labels_in(blocks))
        for i, label in enumerate(self.outline.drop):
            blocks = _less(blocks, self._find(blocks, label, ("drop", i), needed=False))
        return self._reworded(self._recaptioned(blocks))

    def _find(self, blocks: Blocks, label: str, keys: tuple[str | int, ...], needed: bool = True) -> list[int]:
        found, place = span(blocks, slug(label)), self.prose.where(*keys)
        if not found and slug(label) not in self.known:
            remedy = nearest(slug(label), sorted(self.known))
            self.problems.append(Problem(place, f"found {quoted(label)}, which is no label", remedy))
        elif not found and needed:
            self.unused.append(Problem(place, f"had no effect, since {slug(label)} is not in this document"))
        return found

    def _ordered(self, blocks: Blocks, sections: Sequence[Group | str]) -> Blocks:
        """Only what is named. Whatever is named on its own leaves the section that held it."""
        groups = [section.holds if isinstance(section, Group) else (section,) for section in sections]
        spans = {entry: span(blocks, slug(entry)) for group in groups for entry in group if not is_file_name(entry)}
        opening = next((i for i, block in enumerate(blocks) if isinstance(block, Heading)), len(blocks))
        ordered, placed = list(blocks[:opening]), set(range(opening))

        def held(entry: str, keys: tuple[str | int, ...]) -> Blocks:
            if is_file_name(entry):
                missing = doc.Note((doc.Paragraph(doc.words(f"The author has not written prose/{entry}.")),))
                return self.prose.blocks.get(entry) or self.prose.blocks.get(entry.removesuffix(".md"), (missing,))
            own = self._find(blocks, entry, keys) if self.outline.sections else spans[entry]
            elsewhere = {i for other in spans.values() if set(other) < set(own) for i in other}
            positions = [i for i in own if i not in elsewhere | placed]
            placed.update(positions)
            return tuple(blocks[i] for i in positions)

        for i, section in enumerate(sections):
            if isinstance(section, Group):
                ordered.append(numbered_heading(TOP, doc.words(section.heading)))
                for j, entry in enumerate(section.holds):
                    ordered += lowered(held(entry, ("sections", i, "holds", j)), TOP + 1, exactly=True)
            else:
                ordered += lowered(held(section, ("sections", i)), TOP, exactly=True)
        return tuple(ordered)

    def _appendix(self, blocks: Blocks, i: int, entry: str) -> Blocks:
        keys = ("appendices", i)
        own = self.prose.blocks[entry] if is_file_name(entry) else [blocks[n] for n in self._find(blocks, entry, keys)]
        return as_appendix(tuple(own), entry.removesuffix(".md"))

    def _beside(self, blocks: Blocks, side: str, label: str, text: Blocks) -> Blocks:
        """Text goes beside an exhibit, or within a section. If it starts with a heading, it goes beside the section."""
        if not (found := self._find(blocks, label, (side, label))) or not text:
            return blocks
        at, target = found[0] if side == "before" else found[-1] + 1, blocks[found[0]]
        if isinstance(target, Heading) and isinstance(text[0], Heading):
            level = target.level
        else:
            at += side == "before" and isinstance(target, Heading)
            level = _level_at(blocks, found[0] + 1) + 1
        return tidied((*blocks[:at], *lowered(text, level, exactly=True), *blocks[at:]))

    def _recaptioned(self, blocks: Blocks) -> Blocks:
        result = list(blocks)
        for key, texts in (("captions", self.outline.captions), ("alt", self.outline.alt)):
            for label, text in texts.items():
                name, _, nth = label.partition(" ")  # "fig-sizes 2" is the second figure with that label
                found = self._find(blocks, name, (key, label))
                found = found[:1] if slug(name).startswith("sec-") else found
                if nth and found:
                    found = [i for n, i in enumerate(found, 1) if str(n) == nth]
                if len(found) > 1 or (nth and not found and span(blocks, slug(name))):
                    count = len(span(blocks, slug(name)))
                    remedy = f'Say which, from "{name} 1" to "{name} {count}".'
                    self.problems.append(
                        Problem(self.prose.where(key, label), f"found {count} with this label", remedy)
                    )
                for i in found:
                    result[i] = self._worded(result[i], key, label, text)
        return tuple(result)

    def _worded(self, block: doc.Block, key: str, label: str, text: str) -> doc.Block:
        line = as_line(self.prose.blocks.get(text, ()))
        if key == "alt" and isinstance(block, doc.Figure) and text.strip():
            return replace(block, alt=text)
        if key == "captions" and isinstance(block, doc.Figure | doc.Table) and line:
            return replace(block, caption=line)
        if key == "captions" and isinstance(block, Heading) and line:
            return replace(block, content=line)
        remedy = "Give some words. Figures take both captions and alt; tables and sections take only captions."
        self.problems.append(Problem(self.prose.where(key, label), "cannot be applied", remedy))
        return block

    def _reworded(self, blocks: Blocks) -> Blocks:
        if not self.outline.replace:
            return blocks
        new = {start: as_line(self.prose.blocks.get(text or "", ())) for start, text in self.outline.replace.items()}
        blocks, used, stock = with_replacements(blocks, new)
        for start in (start for start in new if start not in used):
            remedy = nearest(start, dict.fromkeys(sentence[: len(start)] for sentence in stock))
            found = "found no standard sentence that starts with these words"
            self.problems.append(Problem(self.prose.where("replace", start), found, remedy))
        return blocks


def as_appendix(blocks: Blocks, name: str) -> Blocks:
    """Blocks as one appendix, which `renumbered` letters. `name` serves if they do not open with a title over all."""
    if not blocks:
        return ()
    levels = [block.level for block in blocks if isinstance(block, Heading)]
    if isinstance(title := blocks[0], Heading) and all(level > title.level for level in levels[1:]):
        blocks = blocks[1:]
    else:
        title = Heading(TOP, doc.words(name))
    return (replace(title, level=TOP, number="Appendix"), *lowered(blocks, TOP + 1, exactly=True))


def is_appendix(block: doc.Block) -> bool:
    return isinstance(block, Heading) and block.number.startswith("Appendix")


def without_empty_sections(blocks: Blocks, keep: Collection[str] = ()) -> Blocks:
    """Less each heading with nothing under it, unless its anchor is one to keep."""
    kept: list[doc.Block] = []
    for block in reversed(blocks):
        ends = not kept or (
            isinstance(kept[-1], Heading) and isinstance(block, Heading) and kept[-1].level <= block.level
        )
        if not isinstance(block, Heading) or not ends or block.anchor in keep:
            kept.append(block)
    return tuple(reversed(kept))


def _letter(alphabet: str, n: int) -> str:
    return alphabet[(n - 1) % 26] * (1 + (n - 1) // 26)


def renumbered(blocks: Blocks, reordered: bool) -> Blocks:
    """Appendices lettered. Headings keep the Plan Team's numbers, gaps and all, unless their order has changed."""
    counts: Counter[object] = Counter()
    numbers = dict.fromkeys(range(1, 7), "")  # of the latest heading of each level
    parents = dict.fromkeys(range(1, 7), -1)

    def number(heading: Heading) -> str:
        if is_appendix(heading):
            counts["appendix"] += 1
            return f"Appendix {_letter(ascii_uppercase, counts['appendix'])}."
        if not (reordered and heading.number):
            return heading.number
        above = numbers[heading.level - 1].rstrip(".")
        counts[parent := parents[heading.level - 1]] += 1
        if heading.level == TOP:
            return f"{_letter(ascii_uppercase, counts[parent])}."
        if heading.level == TOP + 1:
            return f"{above}.{counts[parent]}" if _LETTERED.fullmatch(f"{above}.") else f"{counts[parent]}."
        return f"{above}.{_letter(ascii_lowercase, counts[parent])}" if heading.level == TOP + 2 and above else ""

    def each() -> Iterator[doc.Block]:
        for i, block in enumerate(blocks):
            if isinstance(block, Heading):
                block = replace(block, number=number(block))
                numbers[block.level], parents[block.level] = block.number, i
            yield block

    return tuple(each())
