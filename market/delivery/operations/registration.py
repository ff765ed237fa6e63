"""REG-5: a winner registers its UP."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from market.auctions.models import Auction
from market.delivery import composition, queries, rules
from market.delivery.models import Registration
from market.foundation import ahead, audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local, local_day
from market.participants import notices
from market.register import queries as register
from market.register.entries import Entry, Terms
from market.register.models import Unit


def terms_of(auction: Auction) -> Terms:
    return Terms.of_call(auction.name, auction.rules, auction.calendar)


def why_not(unit: Unit, auction: Auction) -> Text | None:
    """Why the UP cannot be registered, or updated, for this delivery now."""
    if unit.state != Unit.State.QUALIFIED or not auction.awards.filter(unit=unit).exists():
        return Text("Only a qualified unit with an award in this auction registers its UP (REG-5).")
    if clock.today() >= auction.last_day:
        return Text("This delivery has no day left.")
    since = queries.registered_from(unit)
    if clock.today() >= auction.first_day and since and local_day(since) <= auction.last_day:
        return Text("The UP is registered and delivery has begun. Ask for a change of installations (REG-6).")
    return None


def register_up(
    *,
    actor: Actor,
    unit: Unit,
    auction: Auction,
    eic: str,
    physical_unit_eics: Mapping[str, str] | None = None,
    leave_out: Iterable[str] = (),
) -> list[Text]:
    """Registers a winner's UP: its qualified installations, less those whose CUPS is in `leave_out` (REG-5).

    It counts from the first day of delivery or, once that has come, from tomorrow. Returns the warnings. Refuses for
    the reasons of `why_not`, a malformed EIC code, installations that break the call's rules or that another unit still
    has, and a start before an approved transfer.
    """
    require(actor, Permission.TRADE, unit.company_id)
    if reason := why_not(unit, auction):
        raise Refused(reason)
    code = rules.eic(eic, "eic")
    choose = partial(composition.chosen, register.qualified(unit), list(leave_out), terms_of(auction))
    chosen = ahead.worked_out(choose, partial(register.version, unit))
    return _register(actor, unit, auction, code, physical_unit_eics or {}, chosen)


@operation
def _register(
    actor: Actor,
    unit: Unit,
    auction: Auction,
    code: str,
    physical_unit_eics: Mapping[str, str],
    chosen: Callable[[], dict[int, Entry]],
) -> list[Text]:
    audit.lock(unit)
    if reason := why_not(unit, auction):
        raise Refused(reason)
    day = max(auction.first_day, clock.today() + DAY)
    composition.require_in_order(day, unit)
    entries = chosen()
    codes = _physical_unit_codes(entries.values(), physical_unit_eics)
    due = rules.registration_deadline(auction.first_day, auction.rule_set, working_days())
    late = clock.arrival() >= due and not unit.registrations.filter(start__lte=at_local(day)).exists()
    Registration.objects.create(
        unit=unit, auction=auction, eic=code, physical_unit_eics=codes, start=at_local(day), late=late
    )
    composition.replace(unit, entries, at_local(day))
    after = {"eic": code, "from": day, "installations": len(entries), "late": late}
    audit.record(actor, "up.register", unit, company_id=unit.company_id, after=after)
    warnings = rules.eic_doubts([code, *codes.values()])
    if late:
        warnings.append(
            Text("The UP of {unit} was registered late, and counts from {day} (REG-5).", unit=unit, day=day)
        )
        notices.tell_operator(warnings[-1], path=f"/admin/register/unit/{unit.pk}/change/")
    return warnings + rules.cover_doubts(
        (entry.minimum_mw for entry in entries.values()), auction.awards.get(unit=unit).mw
    )


def _physical_unit_codes(entries: Iterable[Entry], typed: Mapping[str, str]) -> dict[str, str]:
    names = {entry.physical_unit for entry in entries}
    return {name: rules.eic(code, f"eic:{name}") for name, code in typed.items() if name in names and code.strip()}
