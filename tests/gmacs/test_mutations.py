"""Whatever is done to a valid folder, reading it gives a model or an InputError."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

from gmacs.invented import write_folder, write_tanner
from hypothesis import given, settings
from hypothesis import strategies as st

import crablib

FILES = ["gmacs.dat", "red.prj", *["red.dat", "red.ctl"] * 4]
VALUES = st.integers(-3, 15).map(str) | st.sampled_from(
    ["", "0 0", "0.5", "1e-300", "1e17", "1e999", "nan", "2000", "2013", "9999", "199999", "male", "#", "\0", "../x"]
)
TANNER = (37,)
FOLDERS = st.tuples(st.sampled_from([14, 20, 27, 29, 32, 33, 34, 37, 40, 47]), st.booleans(), st.booleans()) | st.just(
    TANNER
)
PLACES = st.integers(0, 5000)


def read_changed(kind, changes):
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_tanner(Path(scratch)) if kind == TANNER else write_folder(Path(scratch) / "red", *kind)
        for file, change in changes:
            (folder / file).write_bytes(change((folder / file).read_bytes()))
        with suppress(crablib.InputError):
            assert len(crablib.load(folder, gmacs_version=f"2.20.{kind[0]}").parameters)


@settings(max_examples=60)
@given(FOLDERS, st.lists(st.tuples(st.sampled_from(FILES), PLACES, VALUES), min_size=1, max_size=2))
def test_any_value_may_be_replaced(kind, replacements):
    def replacing(place, value):
        def change(content):
            words = re.sub(rb"#.*", b"", content).split()
            words[place % len(words)] = value.encode()
            return b"\n".join(words)

        return change

    read_changed(kind, [(file, replacing(place, value)) for file, place, value in replacements])


@given(FOLDERS, st.sampled_from(FILES), PLACES, st.integers(0, 200), st.binary(max_size=8))
def test_any_run_of_bytes_may_be_replaced(kind, file, place, length, junk):
    def change(content):
        start = place % len(content)
        return content[:start] + junk + content[start + length :]

    read_changed(kind, [(file, change)])
