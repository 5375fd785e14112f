from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crablib._display.markdown import to_html

ACTIVE_TAGS = {"script", "img", "iframe", "style", "svg", "object", "embed", "link", "mglyph", "annotation-xml"}
PIECES = [
    *("$", "$$", "\n", "\n\n", " ", "{", "}", "`", "[", "](", ")", "![", '"', "<", ">", "&lt;", "&#x3c;", "[[x]]"),
    *("<script>", "<img src=x onerror=a>", "javascript:a", "http://example.org/a.png", r"\text{", r"\href{"),
    *(r"\style{", r"\class{", r"\color{", r"\hspace{", r"\unicode{x3c}", r"\verb|", r"\operatorname{", r"\frac"),
]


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


@settings(max_examples=300)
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
