"""Faults in prose/ are found on loading, with the file and line."""

import io

import pytest
from chapters import write, write_catch_stock
from PIL import Image

import crablib

BIB = "@article{otto90, author={Otto, R.}, title={Crab}, journal={Fish}, year=1990}"


@pytest.fixture
def load(tmp_path):
    """Loads a small stock with some files in its prose/."""

    def load(**files):
        params = write_catch_stock(tmp_path, "small", [10, "21.5*", 30], [[2000, 2002]])
        for name, text in files.items():
            write(tmp_path / "data/small/prose" / ".".join(name.rsplit("_", 1)), text)
        return crablib.load(params)

    return load


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("[[olf]]", 'Did you mean "ofl"?'),
        ("[[mmb]]", "without its year"),
        ("[[ofl unit=thousand_crab]]", "unknown unit"),
        ("[[ofl digits=99]]", "from 1 to 12"),
        ("[[ofl vs status]]", "different kinds"),
        ("[[ofl vs]]", "A name is missing"),
        ("[[__import__('os').getcwd()]]", "not computed"),
        ("[[ofl.__class__]]", "not computed"),
        ("as shown [@otto91]", 'Did you mean "otto90"?'),
        ("as @nobody showed", "not in the bibliography"),
        ("![Map](map.png)", "no such file"),
        ("![Map](https://example.org/map.png)", "outside"),
        ("![Map](../../../params/small.yaml)", "outside"),
        ("![Catch](../catch.csv)", "outside prose/"),
        ("![Map](refs.bib)", "cannot be read"),
        ("a note[^lost]", "has no text"),
    ],
)
def test_a_fault_is_given_its_line(load, line, message):
    with pytest.raises(crablib.InputError, match=r"prose/data\.md, line 4\b") as refusal:
        load(data_md=f"First.\n\nThen $a\n+ b$ and {line}\n", refs_bib=BIB)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"outline_yaml": "title: A\nautors: [B]"}, 'outline.yaml, line 2, key "autors"'),
        ({"outline_yaml": "document: short"}, 'outline.yaml, line 1, key "document"'),
        ({"outline_yaml": "appendices:\n  - lost.md"}, "outline.yaml, line 2"),
        ({"outline_yaml": "after:\n  fig-catch: It is [[olf]]."}, "outline.yaml, line 2"),
        ({"refs_bib": f"{BIB}\n\n@book{{a, title={{x}} year=1}}"}, "refs.bib, line 3"),
        ({"data_md": "![T](t.csv)", "t_csv": "a,b\n1,2\n1,2,3"}, "t.csv, line 3"),
        ({"data_md": "![T](t.csv)", "t_csv": "a,b\n" + "1,2\n" * 2002}, "too many rows"),
        ({"data_md": "![T](t.csv){#fig-t}", "t_csv": "a,b\n1,2"}, 'starts with "tbl-"'),
        ({"data_md": "Text.\n\n[^a]: Never cited."}, "data.md, line 3"),
        ({"data_md": "![M](m.svg)", "m_svg": '<!DOCTYPE svg [<!ENTITY a "b">]><svg>&a;</svg>'}, "without entities"),
    ],
)
def test_faults_in_the_other_files(load, files, message):
    with pytest.raises(crablib.InputError) as refusal:
        load(**files)
    assert message in str(refusal.value)


def test_a_link_to_a_file_elsewhere_is_not_followed(load, tmp_path):
    write(tmp_path / "elsewhere.svg", "<svg/>")
    load(data_md="Text.")
    (tmp_path / "data/small/prose/map.svg").symlink_to(tmp_path / "elsewhere.svg")
    with pytest.raises(crablib.InputError, match="outside"):
        load(data_md="![Map](map.svg)")


def test_a_png_that_was_cut_short_is_refused(load, tmp_path):
    load(data_md="Text.")
    with io.BytesIO() as file:
        Image.effect_noise((40, 40), 50).save(file, "PNG")
        (tmp_path / "data/small/prose/map.png").write_bytes(file.getvalue()[:-200])
    with pytest.raises(crablib.InputError, match="damaged"):
        load(data_md="![Map](map.png)")


def test_what_is_only_doubtful_is_a_warning(load):
    stock = load(data_md=r"Ask @alaska about $\nosuch{x}$.", introducton_md="Misnamed.")
    told = " ".join(stock.warnings)
    assert "@alaska" in told and "nosuch" in told and 'Did you mean "introduction.md"?' in told
