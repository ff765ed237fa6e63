"""ACT-6. 20 MW are ordered at 10:00 on 13 January, to run from 10:12:30 to 12:00. The programme is 25 MW."""

import io
import json
import zipfile
from decimal import Decimal as D

import pytest

from market.activations import corrections, distributors, operations
from market.activations.models import Activation
from market.alerts.models import Alert
from market.approvals.operations import approve, do_or_ask
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import month_span
from settlement.disclosure import public, regulator
from settlement.metering import keys
from settlement.runs import exports, ledger
from settlement.runs import queries as runs
from settlement.runs.entries import totals
from settlement.srad import outlook, queries, voiding
from tests.builders import approvals, delivery, dispatch, files, participants, register, srad
from tests.builders.close import JANUARY, close_month
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.support.commands import run


@pytest.fixture
def order(db):
    site = register.entry(1, 40, distributor="Test company DIST")
    made = dispatch.activation(delivery.delivering_unit(participants.company("FORJ"), site)[0], january(13, 10), 20)
    srad.market_data(made)
    return made


def draws(order, mw):
    """By its meter. K is 0, so that there are no losses to add."""
    files.store(keys.K, january(13, 10), january(13, 12), 0)
    files.store(keys.uf_meter(order.unit.physical_units.get()), january(13, 10), january(13, 12), mw * 250)


def entries(order):
    close_month("srad", JANUARY, "advance")
    statement = runs.current_statement(order.unit, JANUARY)
    return statement, runs.entries(statement, (january(13, 7), january(13, 16)))


def exempt_hours(found):
    return [
        (entry.start - january(13)).seconds // 3600 for entry in found if entry.concept == "DCBANRAD" and entry.detail
    ]


def same_from_its_bundle(statement, folder):
    zipfile.ZipFile(io.BytesIO(exports.bundle(statement))).extractall(folder)
    again = json.loads(run("settle_case", str(next(folder.iterdir())), "--json"))
    return {code: D(sum_) for code, sum_ in again["totals"].items()} == {
        line.concept: line.amount for line in statement.lines if line.amount
    }


def test_act_6_a_withdrawn_order_is_never_settled_or_published_and_the_unit_keeps_its_turn(order, client_of):
    grid, dispatcher = participants.company("DIST", kind="distributor"), participants.staff(Role.DISPATCHER)
    clock.move_to(january(13, 10, 12, 30))
    with pytest.raises(NotAllowed):
        corrections.call_off(actor=owner(order.unit), activations=[order], reason="No")
    stop = f"/admin/activations/dispatch/{order.dispatch_id}/call-off/"
    page = client_of(dispatcher).post(stop, {"activations": order.pk, "reason": "Wrong screen"}, follow=True)
    jobs.run_pending()

    assert "Wrong screen" in page.text and not Activation.objects.exists()
    release = Alert.objects.get(set_point=0)
    assert release.details["cause"] == "withdrawn" and not Alert.objects.get(set_point=1).is_live
    assert "has not acknowledged" in client_of(dispatcher).get("/admin/").text
    assert "was withdrawn before its start" in client_of(owner(order.unit)).get(release.path).text
    assert "has been withdrawn" in str(Notice.objects.filter(user=grid.user_id).latest("pk").subject)
    assert not distributors.activated(grid) and not public.results(JANUARY).orders
    with pytest.raises(Refused, match="over already"):
        corrections.call_off(actor=dispatcher, activations=[order], reason="Again")

    clock.move_to(january(13, 19))
    assert operations.dispatch(actor=dispatcher, needed_mw=D(20), reason="Low reserve").activations.count() == 1
    clock.move_to(january(13, 19, 1))
    corrections.call_off(actor=dispatcher, activations=Activation.objects.all(), reason="Reserve is back")
    _, found = entries(order)
    assert set(totals(found)) == {"DCBANRAD", "OPBANRAD"} and exempt_hours(found) == []


def test_act_6_an_order_ended_early_settles_only_the_time_active(order, tmp_path):
    draws(order, 25)
    clock.move_to(january(13, 10, 36))
    corrections.call_off(actor=SYSTEM, activations=[order], reason="Reserve is back")
    assert Alert.objects.get(set_point=0).details["end"] == "2026-01-13T09:36:00Z"
    with pytest.raises(Refused, match="No unit can be activated"):
        operations.dispatch(actor=SYSTEM, needed_mw=D(20), reason="Low reserve")

    statement, found = entries(order)

    # 20 MW for 2.5, 15 and 6 minutes at 100 €/MWh, none of it delivered
    assert [e.quantity for e in found if e.concept == "DCRAD"] == [D("0.833"), D("5.000"), D("2.000")]
    assert (totals(found)["DCRAD"], totals(found)["OPENERAD"]) == (D("783.30"), D("-1566.60"))
    assert exempt_hours(found) == [9, 10, 11, 12]
    results = public.results(JANUARY)
    assert (results.orders[0].end, results.days[0].energy_mwh) == (january(13, 10, 36), D("7.833"))
    assert same_from_its_bundle(statement, tmp_path)


def test_act_6_a_voided_order_is_charged_nothing_and_paid_what_was_delivered(order, tmp_path, client_of):
    draws(order, 17)  # 8 MW under its programme: 2 MWh in each quarter, or all of the first quarter's 0.833
    files.store(keys.programme(order.unit), january(13, 11, 45), january(13, 12), -4.5, unit="MWh")  # 18 MW: SET-6
    first, second = approvals.four_eyes()
    clock.move_to(january(13, 11))
    with pytest.raises(Refused, match="has ended"):
        do_or_ask(voiding.void, actor=first, activations=[order], reason="In error")
    clock.move_to(january(14))
    assert queries.failed_activations(order.unit, *month_span(JANUARY)) == [order]

    asked = do_or_ask(voiding.void, actor=first, activations=[order], reason="In error")

    # Before: (0.833 + 6 × 5 + 4.5) × 100 − (6 × 3 + 4.25) × 200 − 0.5 × 65. After: (0.833 + 6 × 2 + 0.25) × 100
    assert "from -949.20 € to 1,308.30 €" in str(asked.effect.lines[0].words)
    assert asked.effect.euros == D("2257.50") and not Activation.objects.get().voided
    assert approve(actor=second, approval=asked)
    statement, found = entries(order)
    assert {code: sum_ for code, sum_ in totals(found).items() if "BANRAD" not in code or "ACT" in code} == {
        "DCRAD": D("1308.30")
    }
    assert exempt_hours(found) == [9, 10, 11, 12, 13]
    assert queries.failed_activations(order.unit, *month_span(JANUARY)) == []
    assert public.results(JANUARY).orders[0].voided
    assert "In error" in [row[3] for row in regulator.report(SYSTEM, JANUARY).tables[-1].rows]
    hour = f"/settlements/{statement.pk}/hours/{int(january(13, 11).timestamp())}/"
    assert "given in error" in client_of(owner(order.unit)).get(hour).text
    assert same_from_its_bundle(statement, tmp_path)

    voiding.restore(actor=SYSTEM, activations=[order], reason="It was right after all")
    assert totals(entries(order)[1])["OPENERAD"] == D("-4450.00")
    assert list(ledger.problems()) == []


def test_act_6_a_voided_order_at_a_negative_price_costs_nothing(order):
    draws(order, 5)
    files.store(keys.SCHEDULED_PRICE, january(13, 10), january(13, 12), -10)
    clock.move_to(january(14))
    assert [line.euros for line in voiding.differences([order], True)] == [D("358.33")]  # 35.833 MWh × 10


def test_act_6_the_euros_shown_follow_a_sign_that_was_reversed_after_the_month_was_published(order):
    srad.telemetry(order.unit, january(13, 9), january(13, 13), 25)
    close_month("srad", JANUARY, "advance")
    srad.telemetry(order.unit, january(14), january(15), -25)
    outlook.refresh_all(lambda *_: None)

    # SET-2: the 25 MW are now an export and count as 0, so all the energy was delivered and voiding changes nothing.
    assert [line.euros for line in voiding.differences([order], True)] == [0]
