"""A notebook's own `[[name]]`, filled in before its Markdown is read."""

import re
from collections.abc import Callable

from crablib._report.formats import plain

_COMMAND = ": crablib diagnose "  # a cited value may end in the command that would supply it
_CITATION = re.compile(r"(`+).+?\1|\\.|\[\[\s*(\w+)\s*\]\]")  # code and escapes are passed over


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
