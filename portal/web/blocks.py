"""The pieces of a screen. A view lists them; `{{ piece }}` draws one in any template."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, ClassVar

from django.template.loader import render_to_string

from market.foundation.errors import Problem
from portal.web.values import Tone, words


class Block:
    template: ClassVar[str]

    def __str__(self) -> str:
        return render_to_string(self.template, {"it": self})


@dataclass(frozen=True)
class Action:
    """A button. It leads to a page or a download; what changes anything is confirmed on its own page."""

    label: object
    url: str
    primary: bool = False
    danger: bool = False


@dataclass
class Facts(Block):
    template = "blocks/facts.html"
    rows: Sequence[tuple[object, object]]
    title: object = ""
    actions: Sequence[Action] = ()

    @property
    def cells(self) -> list[tuple[object, object, str]]:
        """With the room that each needs: a "long" one takes a phone's width, and a "longer" one two columns."""
        sized = ((label, value, len(words(value))) for label, value in self.rows)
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
