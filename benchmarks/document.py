"""What a submission, a PDF and a Word file add to Norton Sound's chapter.

    python benchmarks/document.py

Each is timed as a whole command. The fits are cached after the first, so the last two differ only in their formats.
"""

import tempfile
from pathlib import Path

from measure import crablib, print_heading, print_row

SUBMISSION = ("chapter", "nsrkc", "--compare", "nsrkc-gmacs", "--submission")


def main() -> None:
    print_heading()
    with tempfile.TemporaryDirectory() as scratch:
        places = {"folder": Path(scratch), "cache": Path(scratch) / "cache"}
        first = crablib(*SUBMISSION, **places)
        print(f"| A submission of two models, with nothing cached | {first.seconds:.0f} s | | |", flush=True)
        html = crablib(*SUBMISSION, **places)
        both = crablib(*SUBMISSION, "--format", "pdf", "--format", "docx", **places)
        figures = len(list(Path(scratch).glob("results/nsrkc/figures/*.png")))
        processor = f"{both.cpu_seconds - html.cpu_seconds:.0f} s of processor time"
        print_row(f"PDF, Word and {figures} figures add ({processor})", both.seconds - html.seconds, "s", 20)
        print_row("Peak memory with them, kernels and workers included", both.megabytes / 1000, "GB", 1.5)


if __name__ == "__main__":
    main()
