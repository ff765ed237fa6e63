"""A month as days across and hours down, darker where more was lost. Each cell opens its hour."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.safestring import SafeString

from market.foundation.text import show_numbers
from market.foundation.time.local import days, last_day, to_local
from portal.web.blocks import Block

SHADES = 4
HEIGHT = 216  # pixels of all the rows


@dataclass
class HeatMap(Block):
    """It is for the eye, the pointer and the finger: the page gives the same hours in a table too."""

    template = "blocks/heat_map.html"
    title: object
    month: date
    euros: Mapping[datetime, Decimal]  # by hour; one that is left out is blank
    url: Callable[[datetime], str]

    @property
    def drawing(self) -> dict[str, Any]:
        local = {hour: to_local(hour) for hour in sorted(self.euros)}
        rows = {hour: n for n, hour in enumerate(sorted({at.hour for at in local.values()}))}
        width, height, most = 100 / last_day(self.month).day, HEIGHT / len(rows), max(self.euros.values())
        sharing = Counter((at.day, at.hour) for at in local.values())
        cells = []
        for (hour, at), amount in zip(local.items(), show_numbers(map(self.euros.get, local), 2), strict=True):
            shade = math.ceil(SHADES * self.euros[hour] / most) if self.euros[hour] > 0 else 0
            parts = sharing[at.day, at.hour]  # October's repeated hour has half a cell each time
            name = f"{at.day:02}/{at.month:02} {at.hour:02}:00" + (f" ({at:%Z})" if parts > 1 else "")
            cells.append(
                f'<a href="{self.url(hour)}" tabindex="-1"><rect class="heat{shade}" y="{rows[at.hour] * height:.1f}" '
                f'x="{(at.day - 1 + at.fold / parts) * width:.2f}%" width="{width / parts:.2f}%" '
                f'height="{height:.1f}"><title>{name} · {amount} €</title></rect></a>'
            )
        mondays = [day.day for day in days(self.month, last_day(self.month)) if day.weekday() == 0]
        return {
            "cells": SafeString("".join(cells)),
            "hours": [(f"{(n + 0.5) * height:.1f}", f"{hour:02}:00") for hour, n in rows.items()][
                :: len(rows) // 9 + 1
            ],
            "mondays": [(f"{(day - 0.5) * width:.2f}%", day) for day in mondays],
            "most": most,
            "repeats": max(sharing.values()) > 1,
        }
