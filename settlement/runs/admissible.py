"""Which runs may be started, and when (RUN-1, RUN-2, RUN-4)."""

from collections.abc import Sequence
from datetime import date

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, last_day, local_day
from market.register.models import Unit
from settlement.runs import queries, rounds, timetables
from settlement.runs.models import Run, StoredEntry
from settlement.runs.rounds import LATER, Round
from settlement.runs.settlers import settler_of

MATERIAL_SHARE = 1000  # §6.5.2: an error is material above a thousandth of the month's amounts


def check_units(service: str, kind: str, units: Sequence[Unit] | None) -> None:
    settler_of(service)
    if kind not in Run.Kind.values:
        raise Refused(Text("A run is an advance, a close or a re-settlement."), field="kind")
    if units and kind == Run.Kind.CLOSE:
        raise Refused(Text("A close takes every unit of the month."), field="units")
    for unit in units or ():
        if unit.service != service:
            raise Refused(Text("Unit {unit} belongs to another service.", unit=unit.code), field="units")


def check_moment(service: str, month: date, kind: str, name: str) -> None:
    if name:
        _check_round(service, month, kind, name)
    if name != Round.FIRST and clock.today() <= last_day(month):
        raise Refused(Text("A month is settled once it has ended (RUN-1)."), field="month")
    closed = queries.is_closed(service, month)
    if closed and kind != Run.Kind.RESETTLEMENT and name not in LATER:
        raise Refused(Text("This month is closed. Only a re-settlement can change it (RUN-2)."), field="kind")
    if not closed and (kind == Run.Kind.RESETTLEMENT or name in LATER):
        raise Refused(Text("This month is not closed yet: its close will take in the new facts."), field="kind")


def check_days(service: str, last: date) -> None:
    """For a run of the month's days up to `last`."""
    _check_in_rounds(service, last.replace(day=1))
    if clock.today() <= last:
        raise Refused(Text("The days up to {day} are settled once they have ended (RUN-4).", day=last), field="month")
    if queries.published_runs(service).filter(month=last.replace(day=1)).exists():
        raise Refused(Text("The whole month is already published, and takes in these days (RUN-4)."), field="round")


def _check_in_rounds(service: str, month: date) -> None:
    if not timetables.in_rounds(service, month):
        raise Refused(Text("This month of this service has one close, and no rounds (RUN-1)."), field="round")


def check_still_to_close(service: str, month: date, name: str) -> None:
    """That the month has such a round, and has closed neither it nor a later one."""
    if name not in list(Round):
        raise Refused(Text("“{value}” is not one of: {known}.", value=name, known=", ".join(Round)), field="round")
    _check_in_rounds(service, month)
    if not queries.closed_rounds(service, month).isdisjoint(Round(name).onwards):
        raise Refused(Text("This round, or a later one, is already closed (RUN-4)."), field="round")


def _check_round(service: str, month: date, kind: str, name: str) -> None:
    if kind == Run.Kind.RESETTLEMENT:
        raise Refused(Text("A re-settlement belongs to no round."), field="round")
    check_still_to_close(service, month, name)
    if name == Round.FIRST:
        check_days(service, rounds.fortnight_end(month))
    if name in LATER and clock.today() < (day := local_day(timetables.round_of(month, name).advance_by)):
        early = Text("This round begins on {day}. Until then, re-settle the month (RUN-4).", day=day)
        raise Refused(early, field="round")


def checked_ground(service: str, month: date, ground: str, units: Sequence[Unit] | None) -> str:
    """§6.4, §6.5: the ground of a run after the definitive round. Before it, none is kept."""
    definitive = queries.definitive_close(service, month)
    if definitive is None or definitive.published_at is None:
        return ""
    held = set(queries.held().filter(month=month).values_list("unit", flat=True))
    if not ground and units and {unit.pk for unit in units} <= held:
        return Run.Ground.PENDING
    if ground not in Run.Ground.values:
        needed = Text("This month is definitive. It reopens only on a ground of P.O. 14.1 §6.5 (RUN-4).")
        raise Refused(needed, field="ground")
    closed_on = local_day(definitive.published_at)
    a_year_on = add_months(closed_on, 12) + (closed_on - closed_on.replace(day=1))
    if ground == Run.Ground.ERROR and clock.today() >= a_year_on:
        late = Text("A year has passed since the definitive close of {day} (§6.5.2).", day=closed_on)
        raise Refused(late, field="ground")
    return ground


def check_material(run: Run) -> None:
    """§6.5.2, before a correction is published. Reading: amounts count without their sign."""
    if run.ground != Run.Ground.ERROR or run.carried_from_id:
        return
    entries = queries.current_entries().filter(calculation__month=run.month, calculation__unit__service=run.service)
    whole = sum(map(abs, entries.values_list("amount", flat=True)))
    changed = [change.difference for one in run.statements.all() for change in queries.changes(one)]
    omitted = StoredEntry.objects.filter(calculation__in=run.statements.filter(previous=None).values("calculation"))
    moved = sum(map(abs, [*changed, *omitted.values_list("amount", flat=True)]))
    if moved * MATERIAL_SHARE <= whole:
        small = Text(
            "It moves {moved} € of the month's {whole} €. An error is material above a thousandth (§6.5.2).",
            moved=moved,
            whole=whole,
        )
        raise Refused(small)
