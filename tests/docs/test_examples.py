"""The manual's examples work."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import typer

import crablib
from crablib._cli import app
from crablib._gmacs.public import NotDownloaded
from crablib._inputs.targets import all_targets
from crablib._load.load import load_stock
from crablib._schema.params import ControlRule, Params
from crablib._schema.state_rule import StateRule

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """Each fenced block's language, the file named after it, and its text."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", text_of(page), flags=re.M | re.S)


def commands():
    lines = (line.strip() for page in PAGES for line in text_of(page).replace("\\\n", " ").splitlines())
    return sorted(
        {
            line.partition("  #")[0].strip()
            for line in lines
            if re.match(r"crablib (chapter|fit|diagnose|check|init|roll-forward|import|get) ", line)
        }
    )


def test_the_tutorial_from_start_to_finish(tmp_path, monkeypatch):
    folder, notebook = tmp_path, {}
    for language, file, text in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "cd":
                    folder /= arguments[0]
                else:
                    subprocess.run([sys.executable, "-m", program, *arguments], cwd=folder, check=True)
        elif language == "python":
            monkeypatch.chdir(folder)
            exec(text, notebook)
        elif language == "diff":
            content, lines = text_of(folder / file), [line[1:] for line in text.splitlines()]
            for old, new in zip(lines[::2], lines[1::2], strict=True):
                assert content.count(old) == 1
                content = content.replace(old, new)
            (folder / file).write_text(content, encoding="utf-8")
        else:
            (folder / file).parent.mkdir(exist_ok=True)
            with (folder / file).open("a", encoding="utf-8") as addition:
                addition.write(text)

    updated = json.loads(text_of(folder / "results" / "nsrkc" / "summary.json"))
    assert (notebook["before"].year, updated["year"], updated["overfishing"]) == (2025, 2026, False)
    assert (notebook["higher"].f_msy, notebook["foggy"].year) == (0.23, 2025)
    assert "Mohn" in text_of(folder / "results" / "nsrkc" / "chapter.html")
    assert f"{notebook['before'].ofl:.0f}" in text_of(folder / "results/nsrkc/tables/bridge.csv")
    kept = crablib.load(folder / "params" / "nsrkc-2024.yaml").fit()
    assert (kept.year, kept.ofl) == (2025, notebook["before"].ofl)
    assert load_stock(folder / "params" / "nsrkc.yaml").params.alternatives[-1].name == "Higher M"


@pytest.mark.parametrize("line", commands())
def test_every_command_parses_and_its_settings_suit_its_stock(line):
    _, name, *arguments = shlex.split(line, comments=True)
    options = typer.main.get_command(app).commands[name].make_context(name, arguments).params
    assert options
    bundled = {path.stem for path in all_targets()}
    for target in bundled.intersection(arguments[:1]):
        with suppress(NotDownloaded):
            assert load_stock(target, options.get("settings") or []).name == target


@pytest.mark.parametrize(
    "page",
    [
        *("../README.md", "python.md", "sections.md", "fitting.md", "dynamics.md"),
        *("own-functions.md", "prepare.md", "projections.md", "state-rules.md"),
    ],
)
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = {}
    for language, _, text in blocks(ROOT / "docs" / page):
        if language == "python":
            exec(text, notebook)
    assert capsys.readouterr().out


def test_the_tour_runs_in_a_working_copy(tmp_path):
    subprocess.run([sys.executable, "-m", "crablib", "init", tmp_path], check=True)
    command = [sys.executable, "-m", "papermill", "tour.ipynb", "toured.ipynb"]
    subprocess.run(command, cwd=tmp_path / "notebooks", check=True)

    outputs = [
        out
        for cell in json.loads(text_of(tmp_path / "notebooks/toured.ipynb"))["cells"]
        for out in cell.get("outputs", ())
    ]
    assert not [out for out in outputs if "Warning" in "".join(out.get("text", "")) and out["name"] == "stderr"]
    assert sum("vegalite" in "".join(out.get("data", ())) for out in outputs) >= 4
    assert "The OFL" in text_of(tmp_path / "results/nsrkc/chapter.html")


def test_a_plain_script_can_use_several_workers(tmp_path):
    script = 'import crablib\nprint(len(crablib.load("pirkc").fit().jitter(60, seed=7, workers=2).failures))'
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (run.stdout, "Traceback" in run.stderr) == ("0\n", False)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    outside_code = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", outside_code):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), flags=re.M)
            assert anchor in {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_shared_keys_and_outputs_are_all_documented():
    documented = {
        "params.md": [*Params.model_fields, *ControlRule.model_fields],
        "state-rules.md": StateRule.model_fields,
        "fitting.md": crablib.fit("wairkc"),
    }
    for page, names in documented.items():
        words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text_of(ROOT / "docs" / page)))))
        assert set(names) <= words, page
