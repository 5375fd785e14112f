"""Vega's JavaScript as one module, so that a page or a widget draws charts with no network."""

from contextlib import suppress
from importlib.metadata import version

from crablib._run.cache import cache_folder
from crablib._run.files import write_atomically

_END = "\n// End of Vega, Vega-Lite and Vega-Embed: (c) University of Washington Interactive Data Lab, BSD 3-Clause.\n"


def vega_script() -> str:
    """A script that sets `window.vegaEmbed`. Bundling it takes seconds, so it is kept in the cache."""
    folder = cache_folder("scripts")
    path = folder / f"vega-embed-{version('vl-convert-python')}.js" if folder else None
    with suppress(OSError, UnicodeError):
        if path and (script := path.read_bytes().decode("utf-8")).endswith(_END):
            return script
    import vl_convert

    script = vl_convert.javascript_bundle() + _END  # type: ignore[call-arg]
    with suppress(OSError):
        if path:
            write_atomically(path, script.encode("utf-8"))
    return script
