"""Pages that are one file and need no network."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2

from crablib import __version__
from crablib._run.vega import vega_script

_HERE = Path(__file__).parent


def render(template: str, charts: Sequence[Mapping[str, Any]], **values: Any) -> bytes:
    """A page whose text is escaped, and in which only its own two scripts can run."""
    scripts = [vega_script().replace("</script", "<\\/script"), (_HERE / "page.js").read_text(encoding="utf-8")]
    scripts = [script.replace("\r\n", "\n") for script in scripts]  # as a browser reads them, and so hashes them
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(s.encode()).digest()).decode()}'" for s in scripts)
    # Vega compiles its expressions to functions, which counts as eval.
    policy = (
        f"default-src 'none'; script-src {hashes} 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.get_template(template).render(
        policy=policy,
        style=(_HERE / "style.css").read_text(encoding="utf-8"),
        scripts=scripts,
        charts=charts,
        version=__version__,
        built=f"{datetime.now(UTC):%d %B %Y at %H:%M} UTC".lstrip("0"),
        **values,
    )
    return page.encode("utf-8", errors="replace")
