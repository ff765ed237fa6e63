"""P.O. 3.3 §9.2. The unit can generate 100 MW, and its programme is 40."""

from datetime import timedelta
from decimal import Decimal

import pytest

from market.alerts.models import Alert
from market.foundation.access import SYSTEM
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from market.outages.operations import cancel_unavailability
from market.reserves import documents, positions, queries
from market.reserves.cuts import standing
from market.reserves.models import Gate
from market.reserves.operations import gates, planning
from market.reserves.product import Bid
from market.reserves.results import Result, Taken
from market.reserves.terms import Terms
from market.reserves.validation import Position
from tests.builders.reserves import DOWN, END, HOUR, UP, ahead, declare, need, offer, proposal, run_gate
from tests.support.schemas import texts

D = Decimal


def bid(name, mw, price, least=0, direction=UP, quarter=1, **more):
    return Bid(name, quarter, direction, D(mw), D(price), D(least), **more)


def position(lost, most=100):
    return Position(D(40), D(most - lost), D(0), {}, unavailable_mw=D(lost))


@pytest.mark.parametrize(
    ("bids", "where", "left"),
    [
        ([bid("a", 20, 50), bid("b", 20, 70)], position(20), [20, 20]),
        ([bid("a", 20, 70), bid("b", 20, 50)], position(35), [5, 20]),
        ([bid("a", 20, 50), bid("b", 20, 70, least=6)], position(35), [20, 0]),
        ([bid("a", 20, 50, multipart="m"), bid("b", 20, 70, multipart="m")], position(35), [0, 0]),
        ([bid("a", 20, 50), bid("b", 15, 10, direction=DOWN)], position(55), [20, 15]),
        ([bid("a", 20, 50)], position(1, most=41), [19]),  # lowering the unit's limits is no way out
        ([bid("a", "0.5", 50)], position(10), [D("0.5")]),
    ],
)
def test_the_dearest_energy_is_cut_first_and_each_bid_keeps_its_terms(bids, where, left):
    found = standing(bids, {1: where})
    assert [found[one.id] for one in bids] == left


@pytest.fixture
def order(hydro):
    offer(hydro, *(proposal(hydro, f"q{quarter}", 30, 50, quarter) for quarter in (1, 2, 3)))
    need(30, 30, 30)
    return run_gate().orders.get()


def alerted(order):
    order.refresh_from_db()
    return [quarter["mw"] for quarter in order.alert.details["quarters"]]


def test_an_unavailability_after_allocation_cuts_the_order_and_both_sides_are_told(hydro, operator, order, client_of):
    first = order.alert
    declare(hydro, 50, HOUR + QUARTER)
    assert alerted(order) == ["30", "10", "10", "0"]
    assert Alert.objects.get(pk=first.pk).expires_at == clock.now()
    document = documents.activation_document(order)
    assert texts(document, "TimeSeries/Period/Point/quantity") == ["30", "10", "10"]
    assert texts(document, "order_MarketDocument.revisionNumber") == ["2"]
    assert any("changes its RR order" in str(told.subject) for told in Notice.objects.filter(user=operator.user_id))
    assert [(quarter.price, quarter.met_mw) for quarter in order.gate.quarters.all()[:3]] == [(50, 30)] * 3
    assert "has cut this order" in client_of(operator).get(order.path).text


def test_dat1_a_quarter_that_has_begun_is_neither_cut_nor_restored(hydro, trader, order):
    clock.move_to(HOUR + timedelta(minutes=5))
    outage = declare(hydro, 60)
    assert alerted(order) == ["30", "0", "0", "0"]
    assert positions.idle_minutes(Gate(hour=END)) == {hydro.pk: 45}
    clock.move_to(HOUR + QUARTER)
    cancel_unavailability(actor=trader, unavailability=outage)
    assert (alerted(order), order.revision) == (["30", "0", "30", "0"], 3)


def test_an_unavailability_that_leaves_room_changes_nothing(hydro, order):
    declare(hydro, 30)
    assert (alerted(order), Alert.objects.count()) == (["30", "30", "30", "0"], 1)


def test_one_declared_while_the_platform_works_is_applied_after_its_result(hydro):
    planning.change_terms(actor=SYSTEM, terms=Terms(uses_platform=True))
    offer(hydro, proposal(hydro, "a", 30, 50))
    need(30)
    gate = run_gate()
    clock.move_to(ahead(40))
    declare(hydro, 50)
    (sent,) = queries.available_bids(gate)
    gates.publish(actor=SYSTEM, gate=gate, result=Result([Taken(sent.id, sent.mw)], {1: D(50)}, {1: D(30)}))
    assert (sent.mw, alerted(gate.orders.get()), Alert.objects.count()) == (30, ["10", "0", "0", "0"], 1)
