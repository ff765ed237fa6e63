"""REG-6: what a change of a UP's installations asks for, and what its approval does. These run inside an operation."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db.models import Count, Max

from market.delivery import composition, queries, requests_and_duties, undo
from market.delivery.models import Request
from market.foundation import bulk
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.local import at_local, local_day
from market.register import queries as register
from market.register import supplies
from market.register.entries import Terms
from market.register.models import Unit


def asked_for(unit: Unit, day: date, leave_out: Iterable[str]) -> dict[str, list[int]]:
    """The request's lists of installations. Refuses a UP that breaks the rules, or is the one that it has."""
    _require_in_service(unit, day)
    at = at_local(day)
    entries = composition.chosen(queries.offered_to_up(unit, at), leave_out, _terms_on(unit, day))
    joining, leaving = composition.difference(unit, entries, at)
    if not joining and not leaving:
        raise Refused(
            Text("The UP already has exactly these installations. Edit the register first, or leave one out.")
        )
    composition.require_free(unit, (entries[pk] for pk in joining), at)
    return {"installation_ids": list(entries), "joining_ids": joining, "leaving_ids": leaving}


def version(unit: Unit) -> object:
    """Of what `asked_for` reads: the register, the UP, and the decisions that move either."""
    members = unit.memberships.aggregate(Count("pk"), Count("end"), Max("end"))
    return register.version(unit), members, list(unit.change_requests.values_list("pk", "state"))


def carry_out(request: Request, day: date) -> undo.Undo:
    """Refuses if, on that day, it would do other than what was asked."""
    unit, at = request.unit, at_local(day)
    _require_in_service(unit, day)
    offered = queries.offered_to_up(unit, at_local(request.asked_day))
    if not set(offered.values_list("pk", flat=True)).issuperset(request.installation_ids):
        raise Refused(Text("The register has changed since this request. Refuse it, so that the provider asks again."))
    joining, leaving = requests_and_duties.requested_difference(request)
    if composition.difference(unit, joining, at)[0] != joining or composition.difference(unit, leaving, at)[0]:
        message = Text(
            "On {day} the UP is not as it was when this was asked. Give another date, or refuse it, "
            "so that the provider asks again (REG-6).",
            day=day,
        )
        raise Refused(message, field="day")
    before = undo.ends(unit)
    composition.change(unit, register.entries(offered.filter(pk__in=bulk.among(joining))), leaving, at)
    composition.require_compatible(unit, joining, at, _terms_on(unit, day))
    return undo.since(unit, before)


def reverse(request: Request, at: datetime) -> bool:
    """Returns whether every site came back."""
    touched = set(map(int, request.undo.get("members", ())))
    cells = request.unit.memberships.values_list("pk", "installation__cups")
    codes = {cups for pk, cell in cells if pk in touched for cups in cell.split()}
    whole = undo.restore(request.unit, request.undo, at, supplies.take_back(request.unit, at, codes))
    composition.follow(request.unit)
    return whole


def _terms_on(unit: Unit, day: date) -> Terms:
    held = queries.awards(unit, at_local(day))
    return Terms.of_call(held[0].auction.name, held[0].auction.rules, held[0].auction.calendar) if held else unit.terms


def _require_in_service(unit: Unit, day: date) -> None:
    since = queries.registered_from(unit)
    if since is None:
        raise Refused(Text("Register the UP first (REG-5)."))
    if at_local(day) < since:
        raise Refused(Text("The UP is in service only from {day}.", day=local_day(since)), field="day")
    composition.require_in_order(day, unit)
