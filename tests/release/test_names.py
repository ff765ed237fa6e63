"""A program written against release 0.1.0 keeps working."""

import sys
from importlib import import_module

import pytest

from market import moved
from tests.release import surface


def test_every_released_name_argument_command_flag_and_route_is_there():
    assert surface.broken_promises() == []


def test_a_broken_promise_is_found():
    promised = {
        "names": {"market.lost": {}, "market.rule_sets": {"lost": None, "rule_set": [["title", True, True]]}},
        "commands": {"settle_case": {"folder": True, "--lost": False}},
        "routes": ["/healthz", "/lost/<>/"],
    }
    assert surface.broken_promises(promised) == [
        "module market.lost is gone",
        "market.rule_sets.lost is gone",
        "market.rule_sets.rule_set no longer takes (title) in that order",
        "market.rule_sets.rule_set no longer takes title",
        "market.rule_sets.rule_set now requires name",
        "settle_case has lost --lost",
        "route /lost/<>/ is gone",
    ]


def test_old_paths_lead_to_the_new_ones(tmp_path, monkeypatch):
    (tmp_path / "live_module.py").write_text("own = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(moved, "MODULES", {"old_whole": "json", "old_split": "json"})
    monkeypatch.setattr(moved, "NAMES", {"live_module:gone": "json:loads", "old_split:pi": "math:pi"})
    whole, split, live = map(import_module, names := ("old_whole", "old_split", "live_module"))
    for name in names:
        del sys.modules[name]

    assert whole is sys.modules["json"]
    assert (split.dumps, round(split.pi, 2)) == (whole.dumps, 3.14)
    assert (live.own, live.gone) == (1, whole.loads)
    with pytest.raises(AttributeError, match="never"):
        _ = live.never
