from datetime import date
from decimal import Decimal

import pytest

from market.delivery import queries as delivery
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, Refused
from market.foundation.operations import switch_service
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register.models import SupplyPoint
from market.reserves import queries
from market.reserves.operations import providers
from market.reserves.qualification import Plant, Trial, review_due
from tests.builders import reserves
from tests.builders.delivery import delivering_unit

D = Decimal


def test_rr1_a_unit_is_qualified_only_by_the_operator_and_on_a_passed_test(trader):
    provider = providers.apply(actor=trader, kind="storage", plants=[Plant("Battery", D(10), D(8))])
    with pytest.raises(Refused, match="within 30 minutes"):
        providers.record_test(actor=SYSTEM, provider=provider, trial=Trial(clock.today(), D(9), D(9), 31, True))
    with pytest.raises(Refused, match="limits allow, 18"):
        reserves.pass_test(provider, 19)
    providers.record_test(actor=SYSTEM, provider=provider, trial=Trial(clock.today(), D(9), D(9), 31, False))
    with pytest.raises(Refused, match="on a passed test"):
        providers.qualify(actor=SYSTEM, provider=provider)
    reserves.pass_test(provider, 9)
    with pytest.raises(NotAllowed):
        providers.qualify(actor=trader, provider=provider)
    providers.qualify(actor=SYSTEM, provider=provider)
    assert (provider.unit.code, provider.is_qualified, provider.review_by) == ("HIDRB01", True, date(2030, 10, 1))


def test_the_limits_must_fit_the_kind(trader):
    with pytest.raises(Refused, match="G1: Generation has a limit of generation only"):
        providers.apply(actor=trader, kind="generation", plants=[Plant("G1", D(10), D(8))])


def test_rr1_a_unit_is_reviewed_within_five_years_or_stops_bidding(trader, hydro):
    assert review_due(date(2028, 2, 29)) == date(2033, 2, 28)
    assert queries.reviews_due(trader) == []
    clock.move_to(at_local(date(2030, 10, 1), 13))
    assert queries.reviews_due(trader) == [(hydro, at_local(date(2030, 10, 2)))]
    tomorrow = reserves.proposal(hydro, "a", 5, 1, hour=at_local(date(2030, 10, 2), 9))
    with pytest.raises(Refused, match="not qualified"):
        reserves.offer(hydro, tomorrow, programme=None)
    reserves.pass_test(hydro, 80)
    assert reserves.offer(hydro, tomorrow, programme=None).accepted == 1
    assert (hydro.up_mw, hydro.review_by) == (80, date(2035, 10, 1))


def test_a_qualification_is_withdrawn_only_after_notice_and_returns_with_a_new_test(hydro):
    def withdraw():
        providers.withdraw_qualification(actor=SYSTEM, provider=hydro, reason="No better.")

    with pytest.raises(Refused, match="only after notice"):
        withdraw()
    providers.give_notice(actor=SYSTEM, provider=hydro, reason="Slow.", until=date(2025, 10, 10))
    clock.move_to(at_local(date(2025, 10, 10), 23, 59))
    with pytest.raises(Refused, match="only after notice"):
        withdraw()
    clock.move_to(at_local(date(2025, 10, 11)))
    withdraw()
    assert (hydro.is_qualified, queries.may_qualify(hydro)) == (False, False)
    clock.move_to(at_local(date(2025, 10, 12)))
    reserves.pass_test(hydro)
    providers.qualify(actor=SYSTEM, provider=hydro)
    assert hydro.is_qualified


def test_reg8_qualifying_an_srad_unit_ends_its_award_that_day(trader):
    unit, _ = delivering_unit(trader, 30, mw=20)
    clock.move_to(at_local(date(2026, 2, 10), 9))
    provider = providers.apply_from_srad(actor=trader, unit=unit)
    with pytest.raises(Refused, match="only once"):
        providers.apply_from_srad(actor=trader, unit=unit)
    reserves.pass_test(provider, 20)
    with pytest.raises(Refused, match="no earlier than 11/02/2026"):
        providers.qualify(actor=SYSTEM, provider=provider, day=date(2026, 2, 10))
    providers.qualify(actor=SYSTEM, provider=provider, day=date(2026, 2, 15))

    change = at_local(date(2026, 2, 15))
    assert [(held.end, held.mw) for held in delivery.awards(unit, clock.now(), at_local(date(2026, 7, 1)))] == [
        (change, 20)
    ]
    assert list(SupplyPoint.objects.values_list("unit", "held_until")) == [(unit.pk, change), (provider.pk, None)]
    assert provider.qualified_mw(at_local(date(2026, 2, 14), 23))[reserves.UP] == 0
    assert provider.qualified_mw(change)[reserves.UP] == 20


def test_reg8_a_supply_in_srad_cannot_enter_rr_beside_it(trader):
    unit, _ = delivering_unit(trader, 30)
    with pytest.raises(Refused, match="already belongs to another unit"):
        reserves.qualified_provider(trader, "demand", cups=(unit.supply_points.get().cups,))


def test_a_service_that_is_off_takes_no_application_bid_or_need(trader, hydro):
    switch_service(actor=SYSTEM, service=Service.RESERVES, on=False)
    for attempt in (
        lambda: reserves.qualified_provider(trader),
        lambda: reserves.offer(hydro, reserves.proposal(hydro, "a", 5, 1)),
        lambda: reserves.need(5),
    ):
        with pytest.raises(Refused, match="switched this service off"):
            attempt()
