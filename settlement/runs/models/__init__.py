from settlement.runs.models.calendars import CalendarMonth, CalendarRound, Changeover
from settlement.runs.models.decisions import Adjustment, Hold, Pause
from settlement.runs.models.runs import Calculation, Run, Statement, StoredEntry

__all__ = [
    "Adjustment",
    "Calculation",
    "CalendarMonth",
    "CalendarRound",
    "Changeover",
    "Hold",
    "Pause",
    "Run",
    "Statement",
    "StoredEntry",
]
