"""Each chapter that the tests read is built once, whichever worker asks first."""

import os
import shutil
from pathlib import Path

import nbformat
import pytest
from chapters import SECTIONS, crablib, write, write_catch_stock
from filelock import FileLock

HOSTILE = """</script><script>window.attacked=1</script><img src=x onerror="window.attacked=1"> {{7*191}} '"]"""


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def build(name, prepare, *arguments):
        """The working folder, after `prepare` has filled it and `crablib chapter` has run in it."""
        folder = shared / name
        with FileLock(shared / f"{name}.lock"):
            if not (folder / "printed.txt").exists():
                folder.mkdir(exist_ok=True)
                prepare(folder)
                run = crablib(folder, "chapter", *arguments)
                write(folder / "printed.txt", f"{run.stdout}{run.stderr}\nexit status {run.returncode}")
        return folder

    return build


def _succeeded(folder, name):
    printed = (folder / "printed.txt").read_text(encoding="utf-8")
    assert printed.endswith("exit status 0"), printed
    return folder / "results" / name


@pytest.fixture(scope="session")
def norton_sound(once):
    """The results of a working copy whose notebooks name a kernel that does not exist, and end by reporting on JAX."""

    def prepare(folder):
        crablib(folder, "init", ".")
        for name in SECTIONS:
            path = folder / "notebooks" / f"{name}.ipynb"
            notebook = nbformat.read(path, as_version=4)
            notebook.metadata.kernelspec.name = "no-such-kernel"
            report = "import sys\nprint('jax' in sys.modules, 'earlier' in globals(), sys.prefix)\nearlier = True"
            notebook.cells.append(nbformat.v4.new_code_cell(report, metadata={"tags": ["notebook-only"]}))
            nbformat.write(notebook, path)

    return _succeeded(once("norton-sound", prepare, "nsrkc"), "nsrkc")


@pytest.fixture(scope="session")
def marked_chapter(once):
    """Builds a Tier 5 chapter with three confidential catches among its reference years, and hostile text."""

    def build(*secrets):
        def prepare(folder):
            first, second, third = (f"{secret}*" for secret in secrets)
            catches = [10, 20, first, 30, second, third, 40, 50, 60, 70]
            texts = dict.fromkeys(("title", "species", "source", "model_name", "stand_in"), HOSTILE)
            write_catch_stock(folder, "marked", catches, [[2001, 2007]], f"=1+1{HOSTILE}", **texts)
            write(folder / "data/marked/prose/introduction.md", f"{HOSTILE}\n\n[a](javascript:alert(1)) [[stock]]")

        return _succeeded(
            once(f"marked-{secrets.index(max(secrets))}", prepare, "marked", "--set", f"source={HOSTILE[1:9]}\\"),
            "marked",
        )

    return build


@pytest.fixture(scope="module")  # while playwright runs, nothing else in the process can use asyncio
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with sync_api.sync_playwright() as playwright:
        sync_api.expect.set_options(timeout=60_000)
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """Opens a file with the network off, once its charts are drawn. Any console error or web request fails the test."""
    context, complaints = browser.new_context(offline=True), []
    context.set_default_timeout(60_000)
    context.on("console", lambda message: complaints.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda error: complaints.append(str(error.error)))
    context.on("request", lambda request: None if request.url.startswith("file:") else complaints.append(request.url))

    def open_page(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(Path(path).as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    context.close()
    assert complaints == []
