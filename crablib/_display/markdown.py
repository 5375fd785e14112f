"""Markdown to HTML that runs nothing and fetches nothing, whoever wrote it."""

import html
import re
from collections.abc import Callable
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from markdown_it import MarkdownIt
from markdown_it.rules_inline import StateInline
from mdit_py_plugins.dollarmath import dollarmath_plugin

from crablib._report.formats import subscripted

_COMMAND = ": crablib diagnose "  # a cited value may end in the command that would supply it
_CITATION = re.compile(r"\[\[\s*(\w+)\s*\]\]")
_MATH_TAGS = re.compile(
    "math|menclose|mfrac|mi|mmultiscripts|mn|mo|mover|mpadded|mphantom|mprescripts|mroot|mrow|mspace|msqrt|mstyle|"
    "msub|msubsup|msup|mtable|mtd|mtext|mtr|munder|munderover"
)
_MATH_ATTRIBUTES = re.compile(
    "accent|columnalign|columnspacing|display|displaystyle|fence|form|largeop|linethickness|lspace|mathvariant|"
    "maxsize|minsize|movablelimits|notation|rowspacing|rspace|scriptlevel|separator|stretchy|width"
)


def _mathml(element: Element) -> str:
    """An element with only the tags and attributes that lay out maths, and with its text escaped."""
    tag = element.tag if _MATH_TAGS.fullmatch(element.tag) else "mrow"
    kept = {name: value for name, value in element.attrib.items() if _MATH_ATTRIBUTES.fullmatch(name)}
    attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in kept.items())
    text = html.escape(html.unescape(element.text or ""))
    return f"<{tag}{attributes}>{text}{''.join(map(_mathml, element))}</{tag}>"


def _typeset(latex: str, options: dict[str, Any]) -> str:
    from latex2mathml.converter import convert_to_element

    try:
        return _mathml(convert_to_element(latex, display="block" if options["display_mode"] else "inline"))
    except Exception:  # the converter's errors share no base class; the source shows the author what to mend
        return f"<code>{html.escape(latex)}</code>"


def _citation(state: StateInline, silent: bool) -> bool:
    """Read [[name]] as plain text, so that nothing in the cited value is taken for Markdown."""
    match = _CITATION.match(state.src, state.pos, state.posMax)
    if not match or state.env["cite"] is None:
        return False
    if not silent:
        words, command, rest = state.env["cite"](match[1]).partition(_COMMAND)
        state.push("html_inline", "", 0).content = subscripted(words)
        if command:
            state.tokens[-1].content += f": <code>crablib diagnose {html.escape(rest)}</code>"
    state.pos = match.end()
    return True


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")  # an image becomes a link
    parser.inline.ruler.before("link", "citation", _citation)
    return parser.use(dollarmath_plugin, allow_labels=False, allow_space=False, allow_digits=False, renderer=_typeset)


def to_html(markdown: str, cite: Callable[[str], str] | None = None, top_heading: int = 1) -> str:
    """Render Markdown, with $maths$ as MathML. Raw HTML stays text.

    Args:
        cite: Gives the text that stands for each [[name]].
        top_heading: Headings move down so that none is above this level.
    """
    env = {"cite": cite}
    tokens = _parser().parse(markdown, env)
    headings = [token for token in tokens if token.type in ("heading_open", "heading_close")]
    shift = max([0, *(top_heading - int(token.tag[1]) for token in headings)])
    for token in headings:
        token.tag = f"h{min(6, int(token.tag[1]) + shift)}"
    return str(_parser().renderer.render(tokens, _parser().options, env))
