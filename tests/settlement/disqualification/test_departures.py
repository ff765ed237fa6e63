"""ACT-4. An order at 10:00 on 13 January is active from 10:12:30 to 12:00."""

from decimal import Decimal as D

import pytest

from market.activations.models import Departure
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import QUARTER, iso, periods
from settlement.disqualification import departure_rules, tasks
from settlement.disqualification.operations import start_detection
from settlement.metering.models import Upload
from settlement.metering.operations import accept_upload, send_records
from settlement.metering.series import INVALID, Kind, Series
from tests.builders import delivery, dispatch, participants, register
from tests.builders.delivery import owner
from tests.builders.dispatch import january

ORDER, ACTIVE = january(13, 10), (january(13, 10, 12, 30), january(13, 10, 45))
MINUTE = QUARTER / 15


def power(before, during, since=ACTIVE[0]):
    return {at: before if at < since else during for at in periods(ORDER - QUARTER, january(13, 12), MINUTE)}


def lost(samples, programme=None, is_storage=False):
    planned = {} if programme is None else dict.fromkeys(periods(*ACTIVE, QUARTER), D(programme))
    series = Series.from_values(Kind.TELEMETRY, samples)
    worst = departure_rules.worst(departure_rules.compare(series, planned, ORDER, ACTIVE, is_storage=is_storage))
    return worst and worst.lost_mw


@pytest.mark.parametrize(
    ("before", "during", "programme", "is_storage", "expected"),
    [
        (10, "9.5", None, False, None),  # 5 % exactly
        (10, "9.499", None, False, "0.501"),
        (1, "0.9", None, False, None),  # 10 %, but only 0.1 MW
        (10, 14, None, False, None),
        (-10, -4, None, False, "6"),  # a meter that writes output as negative
        (10, 6, 6, False, None),  # it was programmed to come down
        (4, 4, -10, False, "6"),  # it came down before the order
        (-2, -5, None, True, "3"),  # it charges more
        (-5, -2, None, True, None),
        (3, -1, 3, True, "4"),
    ],
)
def test_act_4_what_is_a_departure(before, during, programme, is_storage, expected):
    assert lost(power(before, during), programme, is_storage) == (expected and D(expected))


def test_act_4_invalid_samples_and_a_missing_reference_prove_nothing():
    series = Series.from_values(Kind.TELEMETRY, power(10, 0))
    series.flags[series.values == 0] = INVALID
    quarters = departure_rules.compare(series, {}, ORDER, ACTIVE, is_storage=False)
    assert [quarter.lost_mw for quarter in quarters] == [None] * 3
    assert lost(dict.fromkeys(periods(ORDER, ACTIVE[1], MINUTE), 0)) is None


@pytest.fixture
def activation(db):
    site = register.entry(1, 40, generation="Cogeneración Norte", storage="Battery")
    return dispatch.activation(delivery.delivering_unit(participants.company("FORJ"), site)[0], ORDER, 20)


def send(actor, kind, values, name="cogeneracion norte"):
    column = "mw" if kind is Kind.TELEMETRY else "mwh"
    records = [{"uf": name, "time": iso(at), column: str(value)} for at, value in values.items() if value is not None]
    upload = send_records(actor=actor, records=records, kind=kind)
    if upload.state == Upload.State.PENDING:
        accept_upload(actor=SYSTEM, upload=upload)


def test_act_4_a_departure_is_reported_once_to_the_operator_and_shown(activation, operator, client_of):
    provider = owner(activation.unit)
    clock.move_to(january(13, 12, 3))
    send(provider, Kind.TELEMETRY, power(8, 5, since=january(13, 11)))
    with pytest.raises(Refused, match="not one of your"):
        send(participants.company("CEME"), Kind.TELEMETRY, power(8, 8))

    tasks.look_for_departures()
    tasks.look_for_departures()

    assert [(row.installation, row.mw) for row in Departure.objects.all()] == [("Cogeneración Norte", 3)]
    (told,) = Notice.objects.filter(user=operator.user_id, path=f"/activations/{activation.pk}/")
    assert str(told.body) == "From 13/01/2026 11:00 its telemetry gives 5.000 MW, against 8.000 MW before the order."
    page = client_of(provider).get(told.path).text
    assert (page.count("Kept its programme"), page.count("Left its programme")) == (4, 4)
    assert "no telemetry has come under their names: Battery" in page


def test_act_4_a_programme_lowered_after_the_order_excuses_nothing_and_late_telemetry_is_checked(activation):
    provider, quarters = owner(activation.unit), list(periods(ORDER, activation.end, QUARTER))
    clock.move_to(january(13, 8))
    send(provider, Kind.PROGRAMME, dict.fromkeys(quarters, 2))
    clock.move_to(january(13, 10, 1))
    send(provider, Kind.PROGRAMME, dict.fromkeys(quarters[2:], 1))
    clock.move_to(january(20, 9))
    send(provider, Kind.TELEMETRY, power(8, 4, since=january(13, 10, 30)))

    start_detection(actor=SYSTEM)
    jobs.run_pending()

    assert "4.000 MW, against a programme of 8.000 MW" in str(Departure.objects.get().measured)
