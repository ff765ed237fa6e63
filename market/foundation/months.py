"""A month as people read it, in sentences, titles and tables. Files and addresses keep `2026-09`."""

from datetime import date

from market.foundation.text import Text

_NAMES = (
    Text("January {year}"),
    Text("February {year}"),
    Text("March {year}"),
    Text("April {year}"),
    Text("May {year}"),
    Text("June {year}"),
    Text("July {year}"),
    Text("August {year}"),
    Text("September {year}"),
    Text("October {year}"),
    Text("November {year}"),
    Text("December {year}"),
)


def month_text(day: date) -> Text:
    """`September 2026` or `septiembre de 2026`, whichever the reader speaks."""
    return Text(_NAMES[day.month - 1].template, year=day.year)
