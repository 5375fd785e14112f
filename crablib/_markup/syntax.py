"""What Quarto adds to Markdown within a line, and `[[numbers]]`, as rules for markdown-it.

Each rule leaves a token whose `meta` holds its regular expression's match.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_inline import StateInline
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin

KEY = r"[^\W\d](?:\w|[:./-](?=\w)){0,200}"  # of a work, or a label
LABEL = re.compile(r"(?:fig|tbl|sec|eq)-\w+(?:-\w+)*", re.IGNORECASE)
CITED = re.compile(rf"\s*([^@]*?)(?<!\w)(-?)@({KEY})(.*)", re.DOTALL)
OPTIONS = r"\{((?:[^{}\"]|\"[^\"]*\"){0,4000})\}"  # as in {#fig-map width=60%}

_NOT_ALGEBRA = re.compile(r"\\[a-zA-Z]+|\{[^{}]*\}")
_WORDS = re.compile(r"(?<![\w^])[A-Za-z]{2,}[,.;:]?\s+[a-z]{2,}\b|^[\d.].*\s[a-z]{2,}\b|^\d.*[-–/(,]$", re.DOTALL)


def _is_algebra(match: re.Match[str]) -> bool:
    """Whether what lies between two dollar signs is maths, and not the words between two prices."""
    return not _WORDS.search(_NOT_ALGEBRA.sub("#", _NOT_ALGEBRA.sub("#", match[1])))


def _is_citation(match: re.Match[str]) -> bool:
    return all(CITED.fullmatch(item) for item in match[1].split(";"))


def _rule(
    name: str, pattern: str, accepts: Callable[[re.Match[str]], bool] = bool
) -> Callable[[StateInline, bool], bool]:
    compiled = re.compile(pattern, re.DOTALL)

    def rule(state: StateInline, silent: bool) -> bool:
        match = compiled.match(state.src, state.pos, state.posMax)
        if not match or not accepts(match):
            return False
        if not silent:
            state.push(name, "", 0).meta = {"match": match}
        state.pos = match.end()
        return True

    return rule


_RULES: dict[str, tuple[Any, ...]] = {
    "equation": (rf"\$\$((?:[^$\\]|\\.){{1,5000}})\$\$(?:[ ]*{OPTIONS})?",),
    "maths": (r"\$(?!\s)((?:[^$\\`]|\\.){1,1000})(?<!\s)\$(?!\d)", _is_algebra),
    "number": (r"\[\[(?!\s*\d)((?:[^\[\]\"]|\"[^\"]*\"){0,500})\]\]",),
    "citation": (r"\[((?=[^\[\]]{0,500}@)[^\[\]\\]{2,2000})\](?![(\[])", _is_citation),
    "key": (rf"(?<![\w/\\])@({KEY})",),
    "sub": (r"(?<=[\w*)])~([^\s~\\]{1,40})~",),
    "sup": (r"\^(?!\[)([^\s^\\]{1,40})\^",),
    "options": (rf"(?<=\)){OPTIONS}", lambda match: "![" in match.string[: match.start()]),
}


@cache
def parser() -> MarkdownIt:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(footnote_plugin, move_to_end=False, always_match_refs=True)
    for name, rule in _RULES.items():
        markdown.inline.ruler.before("link", name, _rule(name, *rule))
    # Its rule for blocks keeps a line of an equation that starts with "+" or "-" from being taken for a list.
    return markdown.use(dollarmath_plugin, allow_labels=False, allow_blank_lines=False).disable("math_inline")


def escaped(text: str) -> str:
    """Text as Markdown that reads as that very text."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(text.split()))
