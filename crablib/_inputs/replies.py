"""Comments and replies as the blocks of the chapter's section B."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from crablib._schema import document as doc
from crablib._schema.review import Comment

Read = tuple[Comment, doc.Blocks, doc.Blocks]  # with its text and its reply


def reply_blocks(comments: Sequence[Read]) -> Iterator[doc.Block]:
    """Under a heading for each meeting, in the order of the file, and numbered throughout."""
    number = 1
    for meeting in dict.fromkeys(_meeting(comment) for comment, _, _ in comments):
        items = tuple(_item(*each) for each in comments if _meeting(each[0]) == meeting)
        yield doc.Heading(1, doc.words(meeting))
        yield doc.Items(items, number)
        number += len(items)


def as_markdown(comments: Sequence[Comment]) -> str:
    """The same, for a notebook's reader."""
    items = (
        f"{number}. **{_meeting(each)}.** {each.text}\n\n**{_lead(each)}** {each.reply or ''}".replace("\n", "\n     ")
        for number, each in enumerate(comments, 1)
    )
    return "\n\n".join(items)


def _meeting(comment: Comment) -> str:
    return f"{comment.body}, {comment.meeting}"


def _lead(comment: Comment) -> str:
    if comment.state == "answered":
        return "Reply."
    return "Reply (still open)." if comment.reply else "Open, with no reply yet."


def _item(comment: Comment, text: doc.Blocks, reply: doc.Blocks) -> doc.Blocks:
    return (*_led_by("Comment.", text), *_led_by(_lead(comment), reply))


def _led_by(words: str, blocks: doc.Blocks) -> doc.Blocks:
    lead = doc.Styled("strong", (doc.Text(words),))
    if blocks and isinstance(first := blocks[0], doc.Paragraph):
        return (replace(first, content=(lead, doc.Text(" "), *first.content)), *blocks[1:])
    return (doc.Paragraph((lead,), authored=True), *blocks)
