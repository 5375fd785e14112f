"""Working folders for chapters, the command line as a user runs it, and what a page holds."""

import json
import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

SECTIONS = ("summary", "data", "fits", "diagnostics", "reference_points", "abc", "projections")


def crablib(folder, *arguments):
    command = [sys.executable, "-m", "crablib", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=1200)


def write_catch_stock(folder, name, retained, years, fleet="Directed", **params):
    """A Tier 5 stock from 2000 on, with 2 t of dead bycatch a year. A catch such as "12*" is marked confidential."""
    rows = ["year,fleet,type,catch_t,confidential"]
    for year, weight in enumerate(map(str, retained), 2000):
        quoted = fleet.replace('"', '""')
        rows += [f'{year},"{quoted}",retained,{weight.rstrip("*")},{"yes" * weight.endswith("*")}']
        rows += [f"{year},Trawl,discard,4,"]
    model = {"kind": "average_catch", "handling_mortality": {"Trawl": 0.5}}
    defaults = {"title": name.title(), "data": name, "tier": 5, "abc_buffer": 0.25, "model": model}
    write(folder / "data" / name / "catch.csv", "\n".join(rows) + "\n")
    write(
        folder / "params" / f"{name}.yaml", json.dumps(defaults | {"control_rule": {"reference_years": years}} | params)
    )
    return folder / "params" / f"{name}.yaml"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_short_notebooks(folder, **cells):
    """Notebooks that only state the OFL, and then run the cell given for their section."""
    for name in SECTIONS:
        code = nbformat.v4.new_code_cell
        opening = f"import crablib\nsection = crablib.open_section({name!r}, stock=stock, out=out, settings=settings)"
        parts = [code('stock = ""\nout = ""\nsettings = []', metadata={"tags": ["parameters"]})]
        parts += [code(f'{opening}\nsection.say("The OFL is [[ofl]].")')] * (name == "summary" or name in cells)
        parts += [code(cells[name])] if name in cells else []
        write(folder / "notebooks" / f"{name}.ipynb", nbformat.writes(nbformat.v4.new_notebook(cells=parts)))


def without_code(page):
    """A page less its scripts and styles. Its chart data stay."""
    return re.sub(r'<script type="module">.*?</script>|<style>.*?</style>', "", page, flags=re.DOTALL)


def charts_of(page):
    return json.loads(re.search(r'<script type="application/json" id="charts">(.*?)</script>', page, re.DOTALL)[1])


def read(path):
    return path.read_text(encoding="utf-8")


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tonnes(text):
    """The first amount in a text such as "2,091 t (4.61 million lb)"."""
    return float(re.match(r"([\d,.]+) t\b", text)[1].replace(",", ""))


@contextmanager
def running_in_jupyterlab(browser, folder, stock):
    """A page on which the ABC notebook has run, in a JupyterLab on loopback. It may use no other address."""
    notebook = nbformat.read(Path(__file__).parents[1] / "notebooks/abc.ipynb", as_version=4)
    next(
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())
    ).source += f"\nstock = {stock!r}"
    nbformat.write(notebook, folder / "abc.ipynb")
    home, token = folder / ".jupyter", secrets.token_hex(16)
    places = dict.fromkeys(("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"), str(home))
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    context, elsewhere = browser.new_context(viewport={"width": 1500, "height": 1100}), []
    with (folder / "lab.log").open("wb") as log:
        server = subprocess.Popen(command, cwd=folder, env=os.environ | places, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while not list(home.glob("jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, read(folder / "lab.log")
            time.sleep(0.2)
        address = json.loads(read(next(home.glob("jpserver-*.json"))))["url"]
        context.route(lambda url: not url.startswith(address), lambda r: elsewhere.append(r.request.url) or r.abort())
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(f"{address}lab/tree/abc.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        page.locator(".crablib-results svg").nth(1).wait_for()  # the buffer alone, and then all the sliders
        yield page
    finally:
        context.close()
        server.terminate()
        server.wait(60)
    assert elsewhere == []
