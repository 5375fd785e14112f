"""What an author types, and the HTML that it becomes."""

from html import unescape
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crablib._markup.html import HtmlWriter
from crablib._markup.markdown import read_markdown
from crablib._publish.placeholders import with_cited
from crablib.words import plain

ACTIVE_TAGS = {"script", "img", "iframe", "style", "svg", "object", "embed", "link", "mglyph", "annotation-xml"}
PIECES = [
    *("$", "$$", "\n", "\n\n", " ", "{", "}", "`", "[", "](", ")", "![", '"', "<", ">", "&lt;", "&#x3c;", "[[x]]"),
    *("<script>", "<img src=x onerror=a>", "javascript:a", "http://example.org/a.png", r"\text{", r"\href{"),
    *(r"\style{", r"\class{", r"\color{", r"\hspace{", r"\unicode{x3c}", r"\verb|", r"\operatorname{", r"\frac"),
    *("^", "~", "^[", "[^a]", "[^a]: ", "@", "@fig-a", "[@a", "]", ";", "{#fig-a", "|", "|-|", ": ", "# ", "*"),
]


def to_html(markdown, cite=None, top_heading=1):
    return HtmlWriter().page(read_markdown(with_cited(markdown, cite) if cite else markdown, top_heading=top_heading))


class Elements(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.found = []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def assert_inert(markup):
    for tag, attributes in Elements(markup).found:
        assert tag not in ACTIVE_TAGS
        assert not any(name.startswith("on") or name in ("src", "style") for name in attributes)
        assert "href" not in attributes or (tag == "a" and not attributes["href"].startswith("javascript"))


@pytest.mark.parametrize(
    "source",
    [
        "<script>a</script> <img src=x onerror=a>",
        "![map](http://example.org/map.png) [here](javascript:a)",
        r"$\href{http://example.org}{x} \text{<img src=x onerror=a>} \style{background:url(a)}{y}$",
        r'$\text{&lt;script&gt;} \hspace{1" onclick="a}$',
    ],
)
def test_markup_in_prose_or_maths_does_nothing(source):
    assert_inert(to_html(source))


@settings(max_examples=150, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(["{}", "${}$", "$${}$$"]))
def test_no_mixture_of_markup_does_anything(source, frame):
    assert_inert(to_html(frame.format(source), cite=lambda name: "<script>"))


def test_maths_is_typeset_and_prices_are_not():
    assert "<msub><mi>F</mi><mi>a</mi></msub><mo>&lt;</mo><mn>1</mn>" in to_html("$F_a<1$")
    assert to_html("From $5 to $6.") == "<p>From $5 to $6.</p>\n"


def test_broken_maths_is_shown_as_written():
    assert "<code>x_</code>" in to_html("$x_$")


def test_a_cited_value_is_plain_text():
    cited = to_html("**[[b_msy]]**", cite={"b_msy": "*a* [b](c) $d$ [[e]]"}.get)
    assert cited == "<p><strong>*a* [b](c) $d$ [[e]]</strong></p>\n"


def test_the_authors_headings_keep_their_order_below_the_chapters():
    assert to_html("# A\n## B", top_heading=4) == "<h4>A</h4>\n<h5>B</h5>\n"


@pytest.mark.parametrize(
    "sentence",
    [
        "Prices were $5-$7 a pound, and the fleet's earnings ($ million) fell.",
        "The fishery was worth US$3 million in 2012$.",
        "Prices rose from $4.50 to $7.25.",
        "It fetched $5/lb, or $11/kg in US$.",
        "In $millions of landed value$ terms.",
        r"Type #set, <b> and C:\data\new as they are.",
        "Write to crab@example.org about ~5-~10 pots, or 2^3 of them.",
    ],
)
def test_ordinary_sentences_print_as_typed(sentence):
    assert unescape(to_html(sentence)) == f"<p>{sentence}</p>\n"


@pytest.mark.parametrize("latex", ["2x", "3", "1 - b", r"0.5 B_\text{MSY}", "OFL = ABC", r"\text{total dead catch}"])
def test_algebra_between_dollars_is_maths(latex):
    assert to_html(f"So ${latex}$ holds.").startswith("<p>So <math")


def test_degrees_subscripts_and_superscripts():
    typed = r"174$^\circ$W, CO~2~, km^2^, BMSY and F35%"
    assert to_html(typed) == "<p>174°W, CO<sub>2</sub>, km<sup>2</sup>, B<sub>MSY</sub> and F<sub>35%</sub></p>\n"


@settings(max_examples=100, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join).filter(str.strip))
def test_escaped_text_reads_as_itself(text):
    assert unescape(to_html(plain(text))) == f"<p>{' '.join(text.split())}</p>\n"
