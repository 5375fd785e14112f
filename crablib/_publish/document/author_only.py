"""What a submission keeps from its readers: notes, sliders, and standard text that names a command, file or setting.

The bundled notebooks mark such words as notes. Verdicts, tables and an earlier release's notebooks may not.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from crablib._markup.markdown import as_line
from crablib._publish.document import sentences
from crablib._publish.document.checklist import Checklist
from crablib._publish.document.finished import is_for_screen
from crablib._schema import document as doc
from crablib._schema.document import Blocks, plain

_NAMES_A_TOOL = re.compile(
    r"\bcrablib (chapter|check|diagnose|fit|get|import|init|roll-forward)\b|(?<!\S)--[a-z]{3}"
    r"|\bparams file\b|\bsliders?\b"
    r"|\w\.(csv|xlsx|yaml|json|md|ipynb)\b|\b[a-z]+[._][a-z][\w.]* ?=|^The author has (supplied|listed|cited) no"
)


def _names_a_tool(content: doc.Inlines) -> bool:
    return bool(_NAMES_A_TOOL.search(plain(node for node in content if not isinstance(node, doc.Maths | doc.Number))))


def _is_of_tools(column: list[doc.Inlines]) -> bool:
    """One cell among others does not count: it may be the author's, as in the risk table."""
    filled = [cell for cell in column if any(map(str.isalnum, plain(cell)))]
    return 2 * sum(map(_names_a_tool, filled)) > len(filled)


def marked(blocks: Blocks) -> Blocks:
    """With each standard sentence or column that names a command, file or setting moved into a note."""
    return tuple(part for block in blocks for part in _marked(block))


def _marked(block: doc.Block) -> Iterator[doc.Block]:
    if isinstance(block, doc.Table) and block.csv:
        kept = [j for j in range(len(block.header)) if not (j and _is_of_tools([row[j] for row in block.rows]))]
        note, taken = sentences.parted((doc.Paragraph(block.note),), _names_a_tool)
        yield replace(block.with_columns(kept), note=as_line(note))
        if moved := (block,) if len(kept) < len(block.header) else taken:
            yield doc.Note(moved)
    elif isinstance(block, doc.Paragraph | doc.Quote | doc.Items):
        kept_blocks, taken = sentences.parted((block,), _names_a_tool)
        yield from kept_blocks
        yield from [doc.Note(taken)] * bool(taken)
    else:
        yield block


def for_readers(blocks: Blocks, checklist: Checklist) -> Blocks:
    """Notes go to the checklist, and sliders go altogether. The author's own words stay, whatever they name."""
    heading, kept = "Title page", list[doc.Block]()
    for block in blocks:
        if isinstance(block, doc.Heading):
            heading = f"{block.number} {plain(block.content)}".strip()
        if isinstance(block, doc.Note):
            checklist.moved.setdefault(heading, []).extend(block.content)
        elif not is_for_screen(block):
            kept.append(block)
            if any(p.authored and not p.anchor and _names_a_tool(p.content) for p in doc.every(doc.Paragraph, [block])):
                checklist.check([f'Your text under "{heading}" names a command, a file or a setting.'])
    return tuple(kept)
