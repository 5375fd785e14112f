"""Vega's JavaScript as one module, so that a page or a widget draws charts with no network."""

import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

from crablib._run.cache import cache_folder
from crablib._run.files import write_atomically

# vl-convert holds the interpreter's lock while it bundles, so it gets a process of its own.
_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
_END = "\n// End of Vega, Vega-Lite and Vega-Embed: (c) University of Washington Interactive Data Lab, BSD 3-Clause.\n"


def vega_script() -> str:
    """A script that sets `window.vegaEmbed`. Bundling it takes seconds, so it is kept in the cache."""
    folder = cache_folder("scripts")
    path = folder / f"vega-embed-{version('vl-convert-python')}.js" if folder else None
    with suppress(OSError, UnicodeError):
        if path and (script := path.read_bytes().decode("utf-8")).endswith(_END):
            return script
    bundler = subprocess.run([sys.executable, "-P", "-c", _BUNDLE], stdin=subprocess.DEVNULL, capture_output=True)
    if bundler.returncode:
        raise ChildProcessError(f"vl-convert could not bundle Vega. {bundler.stderr.decode(errors='replace')[-600:]}")
    script = bundler.stdout.decode("utf-8") + _END
    with suppress(OSError):
        if path:
            write_atomically(path, script.encode("utf-8"))
    return script
