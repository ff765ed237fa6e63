"""INT-4."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from market.alerts.models import Alert
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, at_local
from market.interruptibility import queries
from market.interruptibility.operations import orders, requests
from market.interruptibility.rules.orders import MINUTE, Forecast
from tests.builders import dispatch, participants
from tests.builders import interruptibility as build

EVENING = at_local(date(2026, 1, 14), 19)


@pytest.fixture
def grid(db):
    return participants.company("DIST", kind="distributor")


@pytest.fixture
def plants(grid):
    """Three of 180 MW, the first on the distributor's grid."""
    alum, season, distributor = participants.company("ALUM"), build.season(), participants.company_of(grid)
    rows = [build.provider(alum, season, n, 2, 0, distributor=distributor if n == 1 else None) for n in (1, 2, 3)]
    build.award(season, *rows)
    clock.move_to(EVENING - 3 * HOUR)
    return rows


def give(start=EVENING, criterion="technical", option="A", **terms):
    return orders.give_order(
        actor=SYSTEM, option=option, start=start, minutes=60, criterion=criterion, reason="x", **terms
    )


def called(order):
    return [execution.provider for execution in order.executions.all()]


def test_an_order_alerts_with_its_times_and_pmax(plants):
    clock.move_to(EVENING + timedelta(seconds=10))
    order = give(start=None, option="B", providers=plants[:1])
    assert order.start == EVENING + 16 * MINUTE
    details = {"option": "B", "start": "2026-01-14T18:16:00Z", "end": "2026-01-14T19:16:00Z", "pmax_mw": "10"}
    assert order.executions.get().alert.details == details


def test_rotation_goes_round_and_passes_over_an_outage(plants):
    dispatch.unavailability(plants[1].load, EVENING, EVENING + HOUR)
    assert called(give(mw=D(200))) == [plants[0], plants[2]]
    assert called(give(EVENING + DAY, mw=D(1))) == [plants[1]]
    with pytest.raises(Refused, match="Only 540 MW"):
        give(EVENING + 2 * DAY, mw=D(541))


def test_a_cancellation_counts_once_the_notice_has_begun(plants):
    give(providers=plants[:1])
    second = give(EVENING + HOUR, option="B", providers=plants[:1])
    with pytest.raises(Refused, match=r"ALUMI01: .*third execution"):
        give(EVENING + 2 * HOUR, providers=plants[:1])
    clock.move_to(second.start - 16 * MINUTE)
    orders.cancel_order(actor=SYSTEM, order=second, reason="Not needed")
    assert not second.counts
    assert Alert.objects.get(event="execution_cancelled").set_point is None  # the first order still stands

    third = give(EVENING + 2 * HOUR, providers=plants[:1])
    clock.move_to(third.start + 20 * MINUTE)
    orders.cancel_order(actor=SYSTEM, order=third, reason="Recovered")
    assert (third.counts, third.ended) == (True, third.start + 20 * MINUTE)
    assert len(queries.counted_spans([plants[0].unit_id])[plants[0].unit_id]) == 2


def test_an_economic_order_must_save_a_tenth_with_the_providers_pay(plants):
    def economic(rest, mw=300):
        return give(criterion="economic", mw=D(mw), forecast=Forecast(D(3500), D(600), D(400_000), D(rest)))

    with pytest.raises(Refused, match="does not save 10 %"):
        economic(324_001)  # 360 MW earn 36,000 €, and the limit is 360,000
    with pytest.raises(Refused, match="200 to 500 MW"):
        economic(1, mw=100)
    assert economic(324_000).forecast["pay"] == "36000.00"
    with pytest.raises(Refused, match="not 540"):
        economic(1, mw=100)


def test_a_distributor_asks_an_hour_ahead_and_is_answered_half_an_hour_ahead(plants, grid):
    def ask(actor=grid):
        return requests.ask(actor=actor, option="B", start=EVENING, minutes=30, mw=D(20), reason="Overload")

    with pytest.raises(NotAllowed):
        ask(participants.company("ZINC"))
    clock.move_to(EVENING - 75 * MINUTE)
    first, second = ask(), ask()
    assert first.answer_by == EVENING - 45 * MINUTE
    clock.move_to(EVENING - 74 * MINUTE)
    with pytest.raises(Refused, match="cannot be before"):
        ask()
    with pytest.raises(Refused, match="on this distributor's grid"):
        requests.approve(actor=SYSTEM, request=first, option="A", providers=plants[:2])
    order = requests.approve(actor=SYSTEM, request=first, option="A", providers=plants[:1])
    assert (called(order), order.end, first.state) == (plants[:1], EVENING + 30 * MINUTE, "approved")

    clock.move_to(EVENING - 44 * MINUTE)
    with pytest.raises(Refused, match="was due by"):
        requests.approve(actor=SYSTEM, request=second, option="A", providers=plants[:1])
    requests.refuse_request(actor=SYSTEM, request=second, reason="Already ordered")
    assert queries.grid_requests(grid).get(pk=second.pk).answer == "Already ordered"
    assert not queries.grid_requests(participants.company("RED2", kind="distributor"))
