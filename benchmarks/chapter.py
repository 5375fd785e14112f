"""Chapters and sliders against their targets.

    python benchmarks/chapter.py [--only chapter sliders all] [--sliders TARGET...]

Chapters are timed as whole commands. Sliders are timed in a real JupyterLab, from a key press to the frame that shows
the result, as the median of five moves of one step. That needs Chromium.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import crablib, print_heading, print_row

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

SMALL = ("nsrkc", "smbkc", "aigkc")
MOVE = """(handle, key) => new Promise((done) => {
  const line = handle.closest(".crablib-sliders").querySelector(".crablib-results input");
  const before = line.value, began = performance.now();
  const look = () => line.value && line.value !== before && !line.closest(".stale")
    ? requestAnimationFrame(() => done((performance.now() - began) / 1000)) : setTimeout(look, 2);
  handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
  look();
})"""


def one_chapter(folder: Path) -> None:
    def build(label: str, target: float, *options: str) -> float:
        run = crablib("chapter", "nsrkc", *options, folder=folder, cache=folder / "cache")
        print_row(f"`chapter nsrkc` {label} ({run.cpu_seconds:.0f} s of processor time)", run.seconds, "s", target)
        return run.megabytes

    crablib("init", ".", folder=folder)
    megabytes = build("with nothing cached", 19)
    build("after a change of buffer", 9.6, "--set", "abc_buffer=0.25")
    with (folder / "data/nsrkc/prose/introduction.md").open("a", encoding="utf-8") as prose:
        prose.write("\nOne more sentence.\n")
    build("after a change of prose", 9.6)
    print_row("Its peak memory, kernels included", megabytes / 1000, "GB", 1.5)
    print_row("Its page", (folder / "results/nsrkc/chapter.html").stat().st_size / 1e6, "MB", 8)


def every_chapter(folder: Path) -> None:
    run = crablib("chapter", "--all", folder=folder, cache=folder / "cache")
    print_row(f"`chapter --all` with nothing cached ({run.cpu_seconds:.0f} s of processor time)", run.seconds, "s", 480)


def sliders(folder: Path, target: str) -> None:
    from chapters import running_in_jupyterlab
    from playwright.sync_api import sync_playwright

    stock = str(Path(target).resolve()) if Path(target).exists() else target
    crablib("fit", stock, folder=folder)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with running_in_jupyterlab(browser, folder, stock) as page:
            time.sleep(15)  # someone reads the page while the model compiles
            for slider in page.locator(".crablib-sliders").last.locator(".widget-slider").all():
                name, handle = slider.locator("label").inner_text(), slider.get_by_role("slider")
                seconds = statistics.median(handle.evaluate(MOVE, "ArrowRight") for _ in range(5))
                refit_target = 0.5 if target in SMALL else 2
                print_row(f"{Path(target).name}: {name}", seconds, "s", refit_target if "mortality" in name else 0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = ["chapter", "sliders", "all"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sliders", nargs="+", metavar="TARGET", default=[*SMALL, "bbrkc-2025", "snow-2025"])
    arguments = parser.parse_args()
    jobs = {
        "chapter": [one_chapter],
        "sliders": [lambda folder, target=target: sliders(folder, target) for target in arguments.sliders],
        "all": [every_chapter],
    }
    print_heading()
    for job in (job for part in arguments.only for job in jobs[part]):
        with tempfile.TemporaryDirectory() as scratch:
            job(Path(scratch))


if __name__ == "__main__":
    main()
