"""Plays steps in a seeded random order, and checks the promises after each.

It is not a Hypothesis machine: a game needs a hundred weighted steps to reach its first payment, and shrinking one
would take hours. A failure prints the seed and the story instead.
"""

import pkgutil
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from importlib import import_module

from django.db import connection

from market.foundation import jobs
from market.foundation.errors import Refused
from market.foundation.time import clock
from tests.stateful import steps
from tests.stateful.books import Books
from tests.stateful.world import END, NotNow, World
from tests.stateful.writes import Writes

STEPS, PROMISES, WAYS_OUT = [], [], []


@dataclass(frozen=True)
class Step:
    play: Callable
    weight: float
    by_provider: bool
    moves_clock: bool


def step(weight=1, by_provider=False, moves_clock=False):
    """Register `play(world)`, which calls real operations and may return words for the story.

    `Refused` is a fair outcome. `world.books` holds the money, and a step asserts whatever is its own to promise.
    A step `by_provider` must leave every past hour's money as it was (DAT-1).
    """

    def register(play):
        STEPS.append(Step(play, weight, by_provider, moves_clock))
        return play

    return register


def promise(*tables):
    """Register `check(world)`, which must hold after every step. It reads the tables whose names start so."""

    def register(check):
        PROMISES.append((check, tables))
        return check

    return register


def way_out(find):
    """Register `find(world)`, which yields, for each thing that waits, a call that ends its waiting."""
    WAYS_OUT.append(find)
    return find


class Game:
    def __init__(self, seed):
        for module in pkgutil.iter_modules(steps.__path__):
            import_module(f"{steps.__name__}.{module.name}")
        self.seed, self.story, self.played = seed, [], Counter()
        self.world, self.writes = World(seed), Writes()
        self.world.books = Books(self.world, self.writes)

    def play(self, turns, ending=()):
        """The turns are spread from the first delivery's start to `END`. Then each step of `ending` is taken."""
        world, start, tried = self.world, clock.now(), Counter()
        try:
            with connection.execute_wrapper(self.writes):
                while len(self.story) < turns:
                    world.on_time = start + (END - start) * len(self.story) / turns
                    behind = max(0, (world.on_time - clock.now()).days - 1)
                    weights = [one.weight * (1 + behind * one.moves_clock) / (1 + tried[one] / 4) for one in STEPS]
                    (chosen,) = world.dice.choices(STEPS, weights)
                    tried[chosen] += self.take(chosen) and not chosen.moves_clock
                for last in ending:
                    self.take(Step(last, 0, False, False))
                    assert self.played[last.__name__], "The ending was refused"
        except Exception as failure:
            failure.add_note(f"Seed {self.seed}, {self.world.rules}:\n" + "\n".join(self.story))
            raise

    def take(self, one):
        """Whether the step applied."""
        world, name, written = self.world, one.play.__name__, self.writes.copy()
        clock.move_to(clock.now() + timedelta(seconds=1))
        before = world.books.past() if one.by_provider else None
        self.story.append(f"{clock.now():%d/%m %H:%M:%S}Z {name}")
        try:
            self.story[-1] += f": {one.play(world) or 'done'}"
            self.played[name] += 1
        except NotNow:
            self.story.pop()
            return False
        except Refused as refusal:
            self.story[-1] += f" was refused: {refusal}"[:200]
        jobs.run_pending()
        if one.by_provider:
            assert world.books.moved_since(before) == {}, "A provider alone changed the past (DAT-1)"
        for check in [check for check, tables in PROMISES if self.writes.to(*tables) > written.to(*tables)]:
            written = self.writes.copy()
            check(world)
            dict.update(self.writes, dict.fromkeys(self.writes, 0) | written)  # a check undoes what it tries
        return True
