"""Deliveries played through the real operations, in random order. `steps/` has what happens, and what must hold.

STATEFUL_SEEDS=100-160 plays other games, STATEFUL_TURNS longer ones, and `-s` prints their stories.
"""

import os

import pytest

from portal import deadlines
from settlement.invoices import pdf
from tests.stateful import ending
from tests.stateful.game import Game

FIRST, _, LAST = os.environ.get("STATEFUL_SEEDS", "0-1").partition("-")
TURNS = int(os.environ.get("STATEFUL_TURNS", 70))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(FIRST), int(LAST or FIRST) + 1))
def test_the_promises_hold_after_every_step(db, seed, monkeypatch):
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    monkeypatch.setattr(deadlines, "remind", lambda: None)  # it draws everyone's tasks, and moves no money
    game = Game(seed)

    game.play(TURNS, ending=[ending.close_every_month, ending.pay_everything, ending.verify_the_ledger])

    print(*game.story, sep="\n")
    assert len(game.played) >= 15
