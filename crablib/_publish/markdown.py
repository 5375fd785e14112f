"""Markdown to HTML that runs nothing and fetches nothing, whoever wrote it."""

import html
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from markdown_it import MarkdownIt
from markdown_it.rules_inline import StateInline
from mdit_py_plugins.dollarmath import dollarmath_plugin

from crablib._report.formats import plain, subscripted

_COMMAND = ": crablib diagnose "  # a cited value may end in the command that would supply it
_CITATION = re.compile(r"(`+).+?\1|\\.|\[\[\s*(\w+)\s*\]\]")  # code and escapes are passed over
_REFERENCE = re.compile(r"@((?:fig|tbl)-[\w-]*\w)")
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


def as_markdown(text: str) -> str:
    """Plain text, with any command at its end set as code."""
    words, command, rest = text.partition(_COMMAND)
    return plain(words) + (f": ``crablib diagnose {rest.replace('``', '')} ``" if command else "")


def with_cited(markdown: str, cite: Callable[[str], str]) -> str:
    """With the plain text that `cite` gives in place of each [[name]]. Alone in a bullet, each line is one."""

    def bullets(match: re.Match[str]) -> str:
        return "\n".join(f"- {as_markdown(line)}" for line in cite(match[1]).splitlines())

    markdown = re.sub(r"^- \[\[(\w+)\]\]$", bullets, markdown, flags=re.MULTILINE)
    return _CITATION.sub(lambda match: as_markdown(cite(match[2])) if match[2] else match[0], markdown)


def _reference(state: StateInline, silent: bool) -> bool:
    match = _REFERENCE.match(state.src, state.pos, state.posMax)
    if not match or not state.env["refer"] or (markup := state.env["refer"](match[1])) is None:
        return False
    if not silent:
        state.push("html_inline", "", 0).content = markup
    state.pos = match.end()
    return True


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")  # an image becomes a link
    parser.inline.ruler.before("link", "reference", _reference)
    parser.add_render_rule("text", lambda self, tokens, i, options, env: subscripted(tokens[i].content))
    return parser.use(dollarmath_plugin, allow_labels=False, allow_space=False, allow_digits=False, renderer=_typeset)


def to_html(markdown: str, top_heading: int = 1, refer: Callable[[str], str | None] | None = None) -> str:
    """Render Markdown, with $maths$ as MathML. Raw HTML stays text.

    Args:
        refer: Gives the HTML for a reference such as @fig-mmb, or None to leave it as it is.
        top_heading: Headings move down so that none is above this level.
    """
    env = {"refer": refer}
    tokens = _parser().parse(markdown, env)
    headings = [token for token in tokens if token.type in ("heading_open", "heading_close")]
    shift = max([0, *(top_heading - int(token.tag[1]) for token in headings)])
    for token in headings:
        token.tag = f"h{min(6, int(token.tag[1]) + shift)}"
    return str(_parser().renderer.render(tokens, _parser().options, env))


def cited(word: str, numbers: Sequence[int]) -> str:
    """Such as "Figure 3", or "Tables 4–6"."""
    return f"{word} {numbers[0]}" if len(numbers) == 1 else f"{word}s {numbers[0]}–{numbers[-1]}"
