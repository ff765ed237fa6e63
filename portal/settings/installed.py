"""Finds the feature packages: each one under `market` or `settlement` that has an `apps.py`."""

from pathlib import Path

import market
import settlement


def feature_apps() -> list[str]:
    return [
        f"{layer.__name__}.{path.parent.name}"
        for layer in (market, settlement)
        for path in sorted(Path(layer.__path__[0]).glob("*/apps.py"))
    ]
