from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.delivery import queries, site_links
from market.delivery.models import Decision
from market.delivery.operations import transfers
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry, Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.register import queries as register
from market.register.models import SupplyPoint
from market.register.operations import editing
from tests.builders import participants
from tests.builders.auctions import final_auction
from tests.builders.delivery import ask_transfer, owner, register_up, transfer
from tests.builders.register import qualified_unit

DAY = date(2026, 2, 16)
FEBRUARY = START, END = month_span(DAY)
AT = at_local(DAY)


def two_units(rules="srad-2026", awards=(12, 18)):
    origin = qualified_unit(participants.company("LUZA"), 10, "4.5", rules=rules)
    destination = qualified_unit(participants.company("BRIS"), 22, rules=rules)
    won = {unit: mw for unit, mw in zip((origin, destination), awards, strict=True) if mw}
    auction = final_auction(won, rules=rules)
    for unit in won:
        register_up(unit, auction)
    clock.move_to(at_local(date(2026, 2, 2), 9))
    return origin, destination, auction


@pytest.fixture
def asked(db):
    origin, destination, _ = two_units()
    return ask_transfer(origin, "UF2", destination, 3, DAY)


def consent(asked):
    transfers.agree_as_destination(actor=owner(asked.destination), transfer=asked)
    transfers.answer_as_site(token=site_links.token(asked), name="Vera", agrees=True)


def spans(unit):
    return [(held.start, held.end, held.mw) for held in queries.awards(unit, *FEBRUARY)]


def test_reg7_power_installation_and_supply_move_on_the_day(db):
    origin, destination, auction = two_units()
    moved = transfer(origin, "UF2", destination, 3, DAY)

    assert spans(origin) == [(START, AT, 12), (AT, END, 9)]
    assert spans(destination) == [(START, AT, 18), (AT, END, 21)]
    ufs = [
        (uf.name, first, last)
        for u in (origin, destination)
        for uf, first, last in queries.physical_units(u, *FEBRUARY)
    ]
    assert ufs == [("UF1", START, END), ("UF2", START, AT), ("MOVED", AT, END), ("UF1", START, END)]
    before, after = SupplyPoint.objects.filter(cups=moved.installation.cups)
    assert (before.unit, before.held_until, after.unit, after.held_from) == (origin, AT, destination, AT)
    assert queries.transfers(auction, destination) == [queries.Move(AT, origin, destination, 3, 12)]
    for unit, mw in ((origin, 10), (destination, Decimal("26.5"))):
        unit.refresh_from_db()
        assert (unit.qualified_mw, register.unqualified_changes(unit)) == (mw, [])


def test_reg7_a_qualified_unit_with_no_award_gets_its_up_with_the_transfer(db):
    origin, destination, _ = two_units(awards=(12, 0))
    transfer(origin, "UF2", destination, 4, DAY)

    (held,) = queries.awards(destination, *FEBRUARY)
    assert (held.start, held.mw, held.price, held.registered_from) == (AT, 4, 65, AT)
    assert queries.units_of_month(date(2026, 1, 1)) == [origin]


def test_reg7_an_installation_can_come_back(db):
    origin, destination, auction = two_units()
    transfer(origin, "UF2", destination, 3, DAY)
    transfer(destination, "MOVED", origin, 2, date(2026, 3, 10), name="UF2")

    assert [held.mw for held in queries.awards(origin, *auction.calendar.span)] == [12, 9, 11]
    assert [move.origin_mw for move in queries.transfers(auction)] == [12, 21]


@pytest.mark.parametrize(
    ("rules", "awards", "mw", "cause"),
    [
        ("srad-2026", (12, 18), "2.5", "multiple of 1 MW"),
        ("srad-2027", (12, 18), "2.55", "multiple of 0.1 MW"),
        ("srad-2026", (12, 18), "0", "positive multiple"),
        ("srad-2027", (12, 18), "4.6", "minimum consumption, 4.5 MW"),
        ("srad-2022", (2, 18), "3", "holds only 2 MW"),
    ],
)
def test_reg7_limits_on_the_power(db, rules, awards, mw, cause):
    origin, destination, _ = two_units(rules, awards)
    with pytest.raises(Refused, match=cause):
        ask_transfer(origin, "UF2", destination, mw, DAY)


def test_reg7_raising_the_minimum_in_the_register_does_not_raise_the_limit(db):
    origin, destination, _ = two_units()
    site = register.listed(origin).get(physical_unit="UF2")
    raised = site.entry._replace(minimum_mw=Decimal(8))
    editing.save_installation(actor=owner(origin), unit=origin, entry=raised, replacing=site)
    with pytest.raises(Refused, match=r"4\.5 MW"):
        ask_transfer(origin, "UF2", destination, 5, DAY)

    transfer(origin, "UF2", destination, 4, DAY)
    assert [row.physical_unit for row in register.listed(origin)] == ["UF1"]


def test_reg7_is_asked_for_before_the_15th(db):
    origin, destination, _ = two_units()
    clock.move_to(at_local(date(2026, 2, 15)))
    with pytest.raises(Refused, match="from 01/03/2026"):
        ask_transfer(origin, "UF2", destination, 3, DAY)
    clock.move_to(clock.now() - timedelta(seconds=1))
    assert ask_transfer(origin, "UF2", destination, 3, DAY).state == Decision.CONSENTS


def test_reg7_needs_all_three_consents_and_is_approved_once(asked, operator):
    transfers.agree_as_destination(actor=owner(asked.destination), transfer=asked)
    with pytest.raises(Refused, match="all three"):
        transfers.approve(actor=operator, transfer=asked, day=DAY)
    transfers.answer_as_site(token=site_links.token(asked), name="Vera", agrees=True)
    transfers.approve(actor=operator, transfer=asked, day=date(2026, 2, 20))
    with pytest.raises(Refused, match="approved once"):
        transfers.approve(actor=operator, transfer=asked, day=DAY)
    assert spans(asked.origin)[1] == (at_local(date(2026, 2, 20)), END, 9)


def test_each_party_answers_only_for_itself(asked):
    with pytest.raises(NotFound):
        transfers.agree_as_destination(actor=owner(asked.origin), transfer=asked)
    with pytest.raises(NotAllowed):
        transfers.agree_as_destination(
            actor=participants.colleague(owner(asked.destination), Role.VIEWER), transfer=asked
        )
    with pytest.raises(NotAllowed):
        transfers.approve(actor=owner(asked.origin), transfer=asked, day=DAY)


def test_the_sites_link_is_signed_expires_and_is_replaced(asked):
    first = site_links.token(asked)
    assert [mail.to for mail in Mail.objects.filter(body__contains=first)] == ["site@plant.example"]
    with pytest.raises(NotFound):
        transfers.answer_as_site(token=first[:-2], name="Vera", agrees=True)
    clock.move_to(clock.now() + timedelta(days=7))
    with pytest.raises(Refused, match="expired"):
        transfers.answer_as_site(token=first, name="Vera", agrees=True)

    transfers.send_link_again(actor=owner(asked.origin), transfer=asked, site_email="other@plant.example")
    with pytest.raises(NotFound):
        transfers.answer_as_site(token=first, name="Vera", agrees=True)
    assert not AuditEntry.objects.filter(after__contains=asked.link_nonce).exists()
    transfers.answer_as_site(token=site_links.token(asked), name="Vera", agrees=False)
    asked.refresh_from_db()
    assert (asked.state, spans(asked.origin)) == (Decision.DECLINED, [(START, END, 12)])


def test_reg3_holds_at_the_destination(asked):
    with pytest.raises(Refused, match="physical unit of its own"):
        transfers.agree_as_destination(actor=owner(asked.destination), transfer=asked, physical_unit="uf1")


def test_two_transfers_cannot_take_the_same_megawatts(db, operator):
    origin, destination, _ = two_units(awards=(5, 18))
    first, second = (ask_transfer(origin, uf, destination, 4, DAY) for uf in ("UF2", "UF1"))
    consent(first)
    transfers.agree_as_destination(actor=owner(destination), transfer=second, physical_unit="OTHER")
    transfers.answer_as_site(token=site_links.token(second), name="Vera", agrees=True)
    transfers.approve(actor=operator, transfer=first, day=DAY)

    with pytest.raises(Refused, match="holds only 1 MW"):
        transfers.approve(actor=operator, transfer=second, day=DAY)
    with pytest.raises(Refused, match="cannot be dated before"):
        transfers.approve(actor=operator, transfer=second, day=date(2026, 2, 10))
