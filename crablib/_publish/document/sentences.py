"""Edits to the standard text, which the notebooks write, a sentence at a time. The author's words are never edited."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TypeGuard

from crablib._schema import document as doc
from crablib._schema.document import Inlines, Text, plain

ABBREVIATIONS = {
    "ABC": "acceptable biological catch",
    "ADF&G": "Alaska Department of Fish and Game",
    "BMSY": "biomass at maximum sustainable yield",
    "BSAI": "Bering Sea and Aleutian Islands",
    "BSFRF": "Bering Sea Fisheries Research Foundation",
    "CPT": "Crab Plan Team",
    "CPUE": "catch per unit effort",
    "CV": "coefficient of variation",
    "FMSY": "fishing mortality at maximum sustainable yield",
    "FOFL": "fishing mortality at the overfishing limit",
    "GHL": "guideline harvest level",
    "GMACS": "Generalized Model for Assessing Crustacean Stocks",
    "MAR": "median absolute residual",
    "MCMC": "Markov chain Monte Carlo",
    "MMB": "mature male biomass",
    "MSST": "minimum stock size threshold",
    "NBS": "northern Bering Sea",
    "NMFS": "National Marine Fisheries Service",
    "NOAA": "National Oceanic and Atmospheric Administration",
    "OFL": "overfishing limit",
    "RMSE": "root mean square error",
    "SAFE": "Stock Assessment and Fishery Evaluation",
    "SD": "standard deviation",
    "SDNR": "standard deviation of the normalized residuals",
    "SE": "standard error",
    "SSC": "Scientific and Statistical Committee",
    "TAC": "total allowable catch",
}
_END = re.compile(r"(?<=[.?!])(?<!\bSt\.)(?<!\bal\.)(?<!\b[A-Z]\.)(?=\s+(?:[^a-z\s]|$))")
_CLAUSE_START = re.compile(r"(^|[.:] |, (and|so) )$")
_SINGULAR = re.compile(r"^ (?:(add|divide|draw|follow|give|list|place|set|show|test)s|(do)es|(has))\b")


def sentences(content: Inlines) -> list[Inlines]:
    """A paragraph's sentences. Each but the first starts with the space before it."""
    found: list[list[doc.Inline]] = [[]]
    for node in content:
        if not isinstance(node, Text):
            found[-1].append(node)
            continue
        before = plain(found[-1])[-4:]  # a sentence may end within bold type
        cuts = [match.start() - len(before) for match in _END.finditer(before + node.text, len(before))]
        for start, end in zip([0, *cuts], [*cuts, None], strict=True):
            found[-1] += [Text(node.text[start:end])] * bool(node.text[start:end])
            found += [[]] * (end is not None)
    return [tuple(sentence) for sentence in found if sentence]


def _rejoined(paragraph: doc.Paragraph, parts: Iterable[Inlines]) -> list[doc.Paragraph]:
    content = tuple(node for part in parts for node in part)
    if content and isinstance(content[0], Text):
        content = (Text(content[0].text.lstrip()), *content[1:])
    return [replace(paragraph, content=content)] if plain(content).strip() else []


def is_standard(node: doc.Node) -> TypeGuard[doc.Paragraph]:
    return isinstance(node, doc.Paragraph) and not node.authored


def _letters(text: str) -> str:
    return " ".join(text.split()).casefold()


def with_replacements(blocks: doc.Blocks, new: Mapping[str, Inlines]) -> tuple[doc.Blocks, set[str], list[str]]:
    """Each standard sentence that starts with a key replaced; the keys that were found; and every standard sentence."""
    used: set[str] = set()
    seen: list[str] = []

    def swapped(sentence: Inlines) -> Inlines:
        seen.append(plain(sentence).strip())
        key = next((key for key in new if key.strip() and _letters(seen[-1]).startswith(_letters(key))), None)
        if key is None:
            return sentence
        used.add(key)
        return (Text(" "), *new[key]) if new[key] else ()

    def change(node: doc.Paragraph) -> list[doc.Paragraph] | None:
        return _rejoined(node, map(swapped, sentences(node.content))) if is_standard(node) else None

    return doc.rewrite(blocks, change), used, seen


def parted(blocks: doc.Blocks, goes: Callable[[Inlines], bool]) -> tuple[doc.Blocks, doc.Blocks]:
    """The blocks less the standard sentences that go, and those sentences. Bold type is looked into too."""
    taken: list[doc.Block] = []

    def kept(content: Inlines) -> list[Inlines]:
        if len(content) == 1 and isinstance(bold := content[0], doc.Styled):
            inner = tuple(node for sentence in kept(bold.content) for node in sentence)
            return [(replace(bold, content=inner),)] if inner else []
        taken.extend(doc.Paragraph(sentence) for sentence in sentences(content) if goes(sentence))
        return [sentence for sentence in sentences(content) if not goes(sentence)]

    def change(node: doc.Node) -> Iterable[doc.Block] | None:
        if isinstance(node, doc.Paragraph) and not node.authored and goes(node.content):
            return _rejoined(node, kept(node.content))
        if isinstance(node, doc.Items):
            return [replace(node, items=tuple(filter(None, node.items)))] * any(node.items)
        return [] if isinstance(node, doc.Quote) and not node.content else None

    return doc.rewrite(blocks, change), tuple(taken)


def without_references(blocks: doc.Blocks, gone: Collection[str]) -> doc.Blocks:
    """Standard text less its references to what was left out: the brackets round one go, or else its sentence."""

    def dangles(nodes: Iterable[doc.Node]) -> bool:
        return any(reference.label in gone for reference in doc.every(doc.Reference, nodes))

    def mended(sentence: Inlines) -> Inlines:
        while (at := next((i for i, node in enumerate(sentence) if dangles([node])), None)) is not None:
            texts = {i: node.text for i, node in enumerate(sentence) if isinstance(node, Text)}
            start = max((i for i in texts if i < at and "(" in texts[i]), default=None)
            end = min((i for i in texts if i > at and ")" in texts[i]), default=None)
            if start is None or end is None or plain(sentence[:at]).count("(") <= plain(sentence[:at]).count(")"):
                return ()
            joined = texts[start].rpartition("(")[0].rstrip() + texts[end].partition(")")[2]
            sentence = (*sentence[:start], Text(joined), *sentence[end + 1 :])
        return sentence

    def change(node: doc.Paragraph) -> list[doc.Paragraph] | None:
        return _rejoined(node, map(mended, sentences(node.content))) if is_standard(node) and dangles([node]) else None

    return doc.rewrite(blocks, change) if gone else blocks


def with_plural_verbs(blocks: doc.Blocks, several: Collection[str]) -> doc.Blocks:
    """Standard text in which a label of several exhibits takes its verb in the plural: "Tables 2–3 give"."""

    def change(node: doc.Node) -> list[doc.Paragraph] | None:
        if not is_standard(node):
            return None
        content = list(node.content)
        for i, (subject, rest) in enumerate(pairwise(node.content)):
            is_plural = isinstance(subject, doc.Reference) and subject.label in several
            if is_plural and isinstance(rest, Text) and _CLAUSE_START.search(plain(content[:i])):
                content[i + 1] = Text(_SINGULAR.sub(lambda verb: f" {verb[1] or verb[2] or 'have'}", rest.text))
        return [replace(node, content=tuple(content))]

    return doc.rewrite(blocks, change) if several else blocks


def abbreviations_in(blocks: doc.Blocks, known: Mapping[str, str]) -> dict[str, str]:
    """Those of the known abbreviations that are used anywhere, in alphabetical order."""
    texts = []
    for node in doc.walk(blocks):
        if isinstance(node, doc.Paragraph | doc.Heading):
            texts.append(plain(node.content))
        elif isinstance(node, doc.Figure):
            texts.append(plain(node.caption))
        elif isinstance(node, doc.Table):
            texts += map(plain, (node.caption, *node.header, *(cell for row in node.rows for cell in row)))
    text = "\n".join(texts)
    return {short: known[short] for short in sorted(known) if short in text and _pattern(short).search(text)}


def _pattern(short: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w&]){re.escape(short)}(s?)(?![\w&])")


def spelt_out(blocks: doc.Blocks, known: Mapping[str, str]) -> tuple[doc.Blocks, list[str]]:
    """Standard text with abbreviations spelt out at first use; and those that the author uses first, unexplained."""
    waiting, unexplained = dict(known), []

    def change(node: doc.Node) -> list[doc.Paragraph] | None:
        if not isinstance(node, doc.Paragraph) or node.anchor:
            return None
        content = node.content
        for short, long in list(waiting.items()):
            text = plain(content)
            if not (first := _pattern(short).search(text)):
                continue
            if long.casefold() in text.casefold() or text[first.start() - 1 : first.end() + 1] == f"({first[0]})":
                del waiting[short]
            elif node.authored:
                unexplained.append(short)
            elif (expanded := _expanded(content, short, long)) is not None:
                content = expanded
                del waiting[short]
        return [replace(node, content=content)]

    spelt = doc.rewrite(blocks, change)
    return spelt, list(dict.fromkeys(unexplained))


def _expanded(content: Inlines, short: str, long: str) -> Inlines | None:
    """None if it stands only in maths, in bold type, in brackets or in the plural, where more words would not do."""
    for i, node in enumerate(content):
        if isinstance(node, Text) and (match := _pattern(short).search(node.text)) and not match[1]:
            before, after = node.text[: match.start()], node.text[match.end() :]
            earlier = plain(content[:i]) + before
            if earlier.count("(") > earlier.count(")"):
                continue
            if long[:1].isupper() and re.search(r"\b(with|by|from|of|in|to) $", before):
                before += "the "
            if re.search(r"(^|[.?!]\s+)$", earlier):
                long = long[:1].upper() + long[1:]
            before = re.sub(r"\b([Aa])n? $", r"\1n " if long[:1].lower() in "aeiou" else r"\1 ", before)
            return (*content[:i], Text(f"{before}{long} ({short}){after}"), *content[i + 1 :])
    return None
