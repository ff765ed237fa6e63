"""The pieces of a screen. A view lists them; `{{ piece }}` draws one in any template."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Any, ClassVar

from django.template.loader import render_to_string

from market.foundation.errors import Problem
from portal.web.values import Tone, plain_text


class Block:
    template: ClassVar[str]

    def __str__(self) -> str:
        return render_to_string(self.template, {"it": self})

    def walk(self) -> Iterator["Block"]:
        """Itself, and every block inside it."""
        yield self

    @property
    def in_use(self) -> bool:
        """Whether the address asks something of it, so that it must not be folded away."""
        return False


@dataclass(frozen=True)
class Action:
    """A button. It leads to a page or a download; what changes anything is confirmed on its own page."""

    label: object
    url: str
    primary: bool = False
    danger: bool = False


@dataclass
class Answer(Block):
    """What the page's reader came to learn, in a sentence. A page has one, first."""

    template = "blocks/answer.html"
    sentence: object
    details: Sequence[object] = ()  # further sentences; empty ones are left out
    tone: Tone = "info"
    actions: Sequence[Action] = ()
    figures: Sequence[tuple[object, object]] = ()  # (label, value)
    form: Block | None = None  # its one button, where pressing it changes something


@dataclass
class Group(Block):
    """Blocks side by side, where the screen is wide enough."""

    template = "blocks/group.html"
    blocks: Sequence[Block | None]

    def walk(self) -> Iterator[Block]:
        yield self
        for block in filter(None, self.blocks):
            yield from block.walk()

    @property
    def in_use(self) -> bool:
        return any(block.in_use for block in self.blocks if block)


@dataclass
class Fold(Group):
    """Detail on demand. Without a title, it is "How this is calculated"."""

    template = "blocks/fold.html"
    title: object = ""
    opened: bool = False


@dataclass(frozen=True)
class Bar:
    label: object
    start: Decimal | int
    end: Decimal | int
    value: object  # written beside it
    colour: str = "blue"  # one of a chart's


@dataclass
class Bars(Block):
    """Labelled horizontal bars on one scale. Where each starts at the end of the last, they are a waterfall."""

    template = "blocks/bars.html"
    title: object
    bars: Sequence[Bar]
    actions: Sequence[Action] = ()
    whole: Decimal | int = 0  # the scale reaches at least this far

    @property
    def placed(self) -> list[tuple[Bar, str, str]]:
        """Each with its left edge and its width. The smallest amount still shows."""
        edges = [0.0, float(self.whole), *(float(edge) for bar in self.bars for edge in (bar.start, bar.end))]
        low, span = min(edges), max(edges) - min(edges) or 1
        placed = []
        for bar in self.bars:
            left, right = sorted((float(edge) - low) / span for edge in (bar.start, bar.end))
            width = max(right - left, 0.005) if right > left else 0
            placed.append((bar, f"{min(left, 1 - width):.1%}", f"{width:.1%}"))
        return placed


@dataclass
class Facts(Block):
    template = "blocks/facts.html"
    rows: Sequence[tuple[object, object]]
    title: object = ""
    actions: Sequence[Action] = ()

    @property
    def cells(self) -> list[tuple[object, object, str]]:
        """With the room that each needs: a "long" one takes a phone's width, and a "longer" one two columns."""
        sized = ((label, value, len(plain_text(value))) for label, value in self.rows)
        return [(label, value, "longer" if n > 45 else "long" if n > 19 else "") for label, value, n in sized]


@dataclass
class Figures(Block):
    """A row of headline numbers, each (label, value)."""

    template = "blocks/figures.html"
    rows: Sequence[tuple[object, object]]
    title: object = ""


@dataclass
class Note(Block):
    template = "blocks/note.html"
    text: object
    tone: Tone = "info"
    title: object = ""
    actions: Sequence[Action] = ()


@dataclass
class Problems(Block):
    """Why a file was refused. Problems with the same words are shown once, with all their places."""

    template = "blocks/problems.html"
    problems: Sequence[Problem]
    title: object = ""
    tone: Tone = "bad"
    actions: Sequence[Action] = ()

    MOST_GROUPS = 200
    MOST_PLACES = 8

    @property
    def groups(self) -> list[dict[str, Any]]:
        worded = [(str(problem.message), problem) for problem in self.problems]
        first_seen: dict[str, int] = {}
        worded.sort(key=lambda pair: first_seen.setdefault(pair[0], len(first_seen)))
        groups = []
        for message, pairs in groupby(worded, key=lambda pair: pair[0]):
            alike = [problem for _, problem in pairs]
            places = [problem.place for problem in alike[: self.MOST_PLACES] if problem.place]
            groups.append({"message": message, "places": places, "more": max(0, len(alike) - self.MOST_PLACES)})
        return groups


@dataclass
class Partial(Block):
    """A piece with a template of its own."""

    name: str
    context: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return render_to_string(self.name, dict(self.context))
