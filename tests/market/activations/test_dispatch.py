from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.activations import operations, orders, queries, rotation, rules
from market.activations.models import Activation, Dispatch
from market.alerts.models import Alert
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.service_calendar import ServiceCalendar, Window
from tests.builders import dispatch
from tests.builders.delivery import owner
from tests.builders.dispatch import january

ALWAYS = ServiceCalendar(date(2026, 1, 1), date(2026, 6, 30), (Window(tuple(range(1, 13)), (0, 24), (0, 24)),))


def order(operator, at, mw, **options):
    clock.move_to(at)
    return operations.dispatch(actor=operator, needed_mw=Decimal(mw), reason="Low reserve", **options)


def called(given_order):
    return [activation.unit.company.code for activation in given_order.activations.all()]


def why(given_order):
    return {row.unit.company.code: str(row.reason) for row in given_order.left_out.all()}


@pytest.mark.parametrize(
    ("rule_set", "sent", "start", "end_hour"),
    [
        ("srad-2026", (10, 0, 0), (10, 12, 30), 12),
        ("srad-2026", (10, 0, 10), (10, 13, 0), 12),
        ("srad-2026", (10, 0, 30), (10, 13, 0), 12),
        ("srad-2027", (10, 0, 45), (10, 14, 0), 12),
        ("srad-2026", (10, 47, 30), (11, 0, 0), 13),
        ("srad-2026", (23, 30, 0), (23, 42, 30), 25),
        ("srad-2022", (10, 0, 0), (10, 15, 0), 13),
        ("srad-2022-meter", (10, 44, 1), (11, 0, 0), 14),
    ],
)
def test_act_1_and_2_when_an_order_starts_and_ends(operator, rule_set, sent, start, end_hour):
    dispatch.providers(rule_set, FORJ=20)
    activation = order(operator, january(13, *sent), 5).activations.get()
    assert (activation.start, activation.end, activation.mw) == (january(13, *start), january(13, end_hour), 20)


def test_act_2_the_start_decides_whether_it_is_a_service_hour(operator):
    dispatch.providers(FORJ=20)
    for sent in (january(13, 6, 47), january(13, 23, 48), january(6, 12), at_local(date(2026, 7, 2), 12)):
        with pytest.raises(Refused, match=r"outside the service hours|No SRAD delivery"):
            order(operator, sent, 5)
    assert order(operator, january(13, 6, 47, 30), 5).activations.get().start == january(13, 7)


def test_act_3_whole_units_take_turns_and_none_twice_a_day(operator):
    dispatch.providers(BRIS=18, CEME=15, FORJ=35)
    first = order(operator, january(13, 9), 19)
    assert called(first) == ["BRIS", "CEME"]
    assert "Not its turn" in why(first)["FORJ"]
    second = order(operator, january(13, 19), 100)
    assert called(second) == ["FORJ"]
    assert why(second) == dict.fromkeys(["BRIS", "CEME"], "Already activated that day (ACT-2).")
    with pytest.raises(Refused, match="No unit can be activated"):
        order(operator, january(13, 22), 1)
    assert called(order(operator, january(14, 9), 18)) == ["BRIS"]
    assert called(order(operator, january(15, 9), 16)) == ["CEME", "FORJ"]


def test_a_unit_still_active_after_midnight_is_not_called_again(operator):
    dispatch.providers(calendar=ALWAYS, FORJ=20)
    order(operator, january(13, 23, 30), 1)
    with pytest.raises(Refused, match="No unit"):
        order(operator, january(14, 0, 59), 1)
    assert called(order(operator, january(14, 1), 1)) == ["FORJ"]


@pytest.mark.parametrize(
    ("rule_set", "expected"),
    [("srad-2022-meter", "FORJ"), ("srad-2022", "FORJ"), ("srad-2026", "CEME"), ("srad-2027", "CEME")],
)
def test_an_outage_takes_a_unit_out_only_under_the_2022_rules(operator, rule_set, expected):
    ceme, _ = dispatch.providers(rule_set, CEME=15, FORJ=35)
    dispatch.unavailability(ceme.physical_units.get(), january(13, 10, 30), january(13, 11), mw=4)
    clock.move_to(january(13, 9, 30))
    remark = str(rotation.propose(operator, Decimal(10)).turns[0].remark)
    assert ("OUT-3" if expected == "FORJ" else "declared 4 MW") in remark
    assert called(order(operator, january(13, 9, 30), 10)) == [expected]


def test_out_3_an_outage_that_ends_earlier_in_the_starting_hour_counts_whole(operator):
    ceme, _ = dispatch.providers("srad-2022", CEME=15, FORJ=35)
    dispatch.plan(ceme.physical_units.get(), january(13, 8), january(13, 9, 5))
    assert called(order(operator, january(13, 9, 30), 10)) == ["FORJ"]


def test_reg_5_an_unregistered_up_takes_its_turn_but_is_not_counted_on(operator):
    dispatch.providers(unregistered=["CEME"], CEME=15, FORJ=35)
    assert called(order(operator, january(13, 9), 10)) == ["CEME", "FORJ"]


def test_the_operator_passes_over_a_unit_only_with_a_reason(operator):
    dispatch.providers(CEME=15, FORJ=35)
    with pytest.raises(Refused, match="Say why"):
        order(operator, january(13, 9), 10, passed_over={"CEMER01": " "})
    given_order = order(operator, january(13, 9), 10, passed_over={"CEMER01": "Local grid fault"})
    assert (called(given_order), why(given_order)) == (
        ["FORJ"],
        {"CEME": "Passed over by the operator: Local grid fault"},
    )


def test_confirming_twice_does_not_call_the_next_units(operator):
    dispatch.providers(CEME=15, FORJ=35)
    order(operator, january(13, 9), 10, expected=["CEMER01"])
    with pytest.raises(Refused, match="have changed"):
        order(operator, january(13, 9, 0, 2), 10, expected=["CEMER01"])
    assert (Dispatch.objects.count(), Activation.objects.count(), Alert.objects.count()) == (1, 1, 1)


def test_out_of_turn_still_keeps_to_once_a_day_and_to_the_operator(operator):
    ceme, forj = dispatch.providers(CEME=15, FORJ=35)
    clock.move_to(january(13, 9))
    with pytest.raises(NotAllowed):
        operations.activate_units(actor=owner(forj), units=[forj], reason="Check")
    assert called(operations.activate_units(actor=operator, units=[forj], reason="Check")) == ["FORJ"]
    with pytest.raises(Refused, match="FORJR01: Already activated"):
        operations.activate_units(actor=operator, units=[ceme, forj], reason="Check")
    assert Activation.objects.count() == 1


def test_act_4_set_point_0_is_sent_once_at_the_end(operator):
    dispatch.providers(FORJ=20)
    order(operator, january(13, 9), 1)
    for moment, expected in [(january(13, 10, 59, 59), [1]), (january(13, 11), [0, 1]), (january(13, 11, 1), [0, 1])]:
        clock.move_to(moment)
        orders.release_ended()
        assert list(Alert.objects.values_list("set_point", flat=True)) == expected


def test_act_4_load_shedding_counts_until_it_is_annulled(operator):
    [unit] = dispatch.providers(FORJ=20)
    span = {"start": january(13, 9), "end": january(13, 10)}
    clock.move_to(january(13, 9, 30))
    with pytest.raises(Refused, match="once it has ended"):
        operations.record_load_shedding(actor=operator, unit=unit, note="Relays", **span)
    clock.move_to(january(14))
    row = operations.record_load_shedding(actor=operator, unit=unit, note="Relays", **span)
    assert queries.shed(unit, january(13, 9, 15), january(14)) == [(january(13, 9, 15), january(13, 10))]
    operations.annul_load_shedding(actor=operator, shedding=row)
    assert queries.shed(unit, january(13), january(14)) == []


@given(
    st.lists(st.tuples(st.integers(1, 60), st.integers(0, 9)), min_size=1, max_size=12),
    st.integers(1, 300),
    st.randoms(),
)
def test_the_rotation_reaches_the_need_with_no_unit_to_spare_in_any_order(units, need, random):
    now = january(20, 9)
    candidates = [
        rules.Candidate(f"U{n:02}", Decimal(mw), (now - timedelta(days=ago),) * 2 if ago else None)
        for n, (mw, ago) in enumerate(units)
    ]
    turns = rules.rotate(candidates, Decimal(need), now, now)
    random.shuffle(candidates)
    assert rules.rotate(candidates, Decimal(need), now, now) == turns
    taken = [turn.candidate.mw for turn in turns if turn.called]
    assert sum(taken[:-1]) < need
    assert sum(taken) >= need or len(taken) == len(units)
    assert all(turn.remark for turn in turns if not turn.called)
