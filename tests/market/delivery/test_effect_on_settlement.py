"""Each change counts from its date. February 2026 has two service hours a day here, and the 16th parts it 15 to 13."""

from datetime import date
from decimal import Decimal

import pytest

from market.delivery.operations import endings, registration, requests
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.register.operations import editing
from portal.demo.scenes.delivery import invented_eic
from settlement.runs import queries as runs
from settlement.runs import settlers
from tests.builders import participants
from tests.builders.auctions import final_auction
from tests.builders.close import close_month
from tests.builders.delivery import delivering_unit, owner, register_up, set_toll, transfer
from tests.builders.register import entry, qualified_unit
from tests.builders.srad import telemetry

MONTH, DAY = date(2026, 2, 1), date(2026, 2, 16)
START, END = month_span(MONTH)
AT = at_local(DAY)
CALENDAR = ServiceCalendar(MONTH, date(2026, 2, 28), (Window((2,), working=(2, 4), other=(2, 4)),))
PRICE = Decimal("65.37")


def delivering(*sites, mw):
    return delivering_unit(participants.company("FORJ"), *sites, mw=mw, price=PRICE, calendar=CALENDAR)[0]


def settle(*telemetries):
    clock.move_to(END)
    for unit, uf, start, end, mw in telemetries:
        telemetry(unit, start, end, mw, uf=uf)
    close_month(Service.SRAD, MONTH)


def total(unit):
    return runs.current_statement(unit, MONTH).total


def shortfalls(unit):
    """The different hourly shortfalls before the 16th, and from it."""
    charges = [e for e in runs.entries(runs.current_statement(unit, MONTH)) if e.concept == "OPBANRAD" and e.amount]
    return {e.quantity for e in charges if e.start < AT}, {e.quantity for e in charges if e.start >= AT}


def test_reg7_in_a_mid_month_transfer_the_two_units_pay_adds_up_to_what_one_would_have_had(db):
    origin, alone = (qualified_unit(participants.company(code), 10, 4) for code in ("LUZA", "FORJ"))
    destination = qualified_unit(participants.company("BRIS"), 22)
    auction = final_auction({origin: 12, alone: 12}, price=PRICE, calendar=CALENDAR)
    register_up(origin, auction)
    register_up(alone, auction)
    transfer(origin, "UF2", destination, 3, DAY)
    settle(
        *((unit, "UF1", START, END, 10) for unit in (origin, alone)),
        (alone, "UF2", START, END, 4),
        (origin, "UF2", START, AT, 4),
        (destination, "MOVED", AT, END, 4),
    )

    assert (total(origin), total(destination)) == ((12 * 30 + 9 * 26) * PRICE, 3 * 26 * PRICE)
    assert total(origin) + total(destination) == total(alone) == 12 * 56 * PRICE


@pytest.mark.parametrize("end", [endings.leave_for_balancing, endings.disqualify])
def test_reg8_and_reg9_pay_stops_with_no_penalty(operator, end):
    unit = delivering(30, mw=20)
    end(actor=operator, unit=unit, day=DAY)
    settle((unit, "UF1", START, AT, 25))
    assert total(unit) == 20 * 30 * PRICE


def test_reg5_a_late_up_is_short_by_its_whole_award_until_it_is_registered(db):
    unit = qualified_unit(participants.company("FORJ"), 30)
    auction = final_auction({unit: 20}, calendar=CALENDAR)
    clock.move_to(at_local(date(2026, 2, 15), 12))
    registration.register_up(actor=owner(unit), unit=unit, auction=auction, eic=invented_eic("X"))
    settle((unit, "UF1", START, END, 25))
    assert shortfalls(unit) == ({20}, set())


def test_reg6_an_installation_counts_from_its_date_and_later_edits_change_nothing(operator):
    unit = delivering(entry(1, 30), mw=20)
    editing.save_installation(actor=owner(unit), unit=unit, entry=entry(2))
    requests.approve(actor=operator, request=requests.ask_installations(actor=owner(unit), unit=unit, day=DAY))
    settle((unit, "UF1", START, END, 0), (unit, "UF2", START, END, 25))
    assert shortfalls(unit) == ({20}, set())

    before = runs.current_statement(unit, MONTH).calculation.inputs
    editing.replace_register(actor=owner(unit), unit=unit, entries=[entry(3)])
    assert settlers.settler_of(Service.SRAD).pin(unit, MONTH, clock.now()) == before


def test_set2_a_toll_already_approved_for_mid_delivery_stands(db):
    """Night hours are period 6, whose losses are 7.7 % under 6.1TD and 1.7 % under 6.4TD."""
    unit = delivering(30, mw=20)
    set_toll(unit, "6.4TD", DAY)
    settle((unit, "UF1", START, END, 10))
    assert shortfalls(unit) == ({Decimal("9.23")}, {Decimal("9.83")})


@pytest.mark.parametrize(("drawn", "factor"), [("8.542", "1"), ("7", "1.5")])
def test_reg7_a_transfer_leaves_both_units_on_the_side_of_the_limit_where_the_origin_was(db, drawn, factor):
    """Each plant reaches 9.2 MW at busbars, 8 % short, or 7.539, which uses 112 MWh up in the 23rd of 56 hours."""
    origin = delivering(10, 10, mw=20)
    destination = qualified_unit(participants.company("BRIS"), 22)
    transfer(origin, "UF2", destination, 10, DAY)
    settle(
        (origin, "UF1", START, END, drawn), (origin, "UF2", START, AT, drawn), (destination, "MOVED", AT, END, drawn)
    )
    for unit in (origin, destination):
        entries = runs.entries(runs.current_statement(unit, MONTH))
        charges = [entry for entry in entries if entry.concept == "OPBANRAD" and entry.start >= AT]
        assert len(charges) == 26
        assert {(charge.factor, charge.detail["limit_mwh"]) for charge in charges} == {(Decimal(factor), "56")}


def test_reg9_pay_stops_although_a_later_transfer_was_approved(operator):
    origin = delivering(10, 10, mw=20)
    destination = qualified_unit(participants.company("BRIS"), 22)
    transfer(origin, "UF2", destination, 10, date(2026, 2, 25))
    endings.disqualify(actor=operator, unit=origin, day=DAY)
    settle((origin, "UF1", START, AT, 10), (origin, "UF2", START, AT, 10))
    assert (total(origin), runs.current_statement(destination, MONTH)) == (20 * 30 * PRICE, None)
