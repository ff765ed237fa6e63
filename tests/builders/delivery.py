"""Units in service. Each builder acts at a moment when its step is on time, and leaves the clock where it was."""

from datetime import date, timedelta
from decimal import Decimal

from market.delivery import queries, site_links
from market.delivery.operations import registration, transfers
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local
from market.foundation.time.service_calendar import ServiceCalendar
from market.participants.models import User
from market.register.operations import editing, review
from portal.demo.scenes.delivery import invented_eic
from tests.builders.auctions import FIRST_HALF_2026, final_auction
from tests.builders.register import qualified_unit

SECOND_HALF_2026 = ServiceCalendar(date(2026, 7, 1), date(2026, 12, 31), FIRST_HALF_2026.windows)


def members_on(unit, day):
    """The names of the UP's UFs."""
    return sorted(queries.memberships(at_local(day)).filter(unit=unit).values_list("physical_unit__name", flat=True))


def qualify_also(unit, *entries):
    for entry in entries:
        editing.save_installation(actor=owner(unit), unit=unit, entry=entry)
    review.submit(actor=owner(unit), unit=unit)
    review.qualify(actor=SYSTEM, unit=unit)


def owner(unit):
    return User.objects.get(company=unit.company_id, role="administrator").as_actor()


def register_up(unit, auction, **options):
    with clock.stopped_at(auction.final_at):
        registration.register_up(actor=owner(unit), unit=unit, auction=auction, eic=invented_eic(unit.code), **options)


def delivering_unit(actor, *sites, mw=20, **auction):
    """(unit, auction): a qualified unit that won `mw` and registered its UP. `auction` goes to `final_auction`."""
    unit = qualified_unit(actor, *sites, rules=auction.get("rules", "srad-2026"))
    won = final_auction({unit: mw}, **auction)
    register_up(unit, won)
    return unit, won


def set_toll(unit, toll, day):
    """A toll from that very day. Inside a delivery, only version 0.1 could approve one."""
    asked = {"asked_day": day, "asked_by": "earlier", "asked_at": at_local(day - timedelta(days=30))}
    approved = {"state": "approved", "day": day, "decided_at": asked["asked_at"], "in_mid_delivery": True}
    unit.change_requests.create(kind="toll", toll=toll, **asked, **approved)


def ask_transfer(origin, physical_unit, destination, mw, day):
    site = queries.memberships(at_local(day)).filter(unit=origin, physical_unit__name=physical_unit).first()
    return transfers.ask(
        actor=owner(origin),
        installation=site.installation,
        destination=destination.code,
        mw=Decimal(str(mw)),
        day=day,
        site_email="site@plant.example",
    )


def transfer(origin, physical_unit, destination, mw, day, name="MOVED"):
    """An approved transfer of the UF's installation. At the destination its UF is `name`."""
    with clock.stopped_at(at_local((day - DAY).replace(day=1), 9)):
        asked = ask_transfer(origin, physical_unit, destination, mw, day)
        eic = invented_eic(destination.code)
        transfers.agree_as_destination(actor=owner(destination), transfer=asked, physical_unit=name, eic=eic)
        transfers.answer_as_site(token=site_links.token(asked), name="Plant manager", agrees=True)
        transfers.approve(actor=SYSTEM, transfer=asked, day=day)
    return asked
