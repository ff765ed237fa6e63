"""Saturday 10 January has its service hours from 21:00. A sample is raised by 7.7 %, and the price is 65 €/MW."""

from decimal import Decimal

import pytest

from market.alerts.models import Alert
from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from settlement.control_room import operations, watch
from settlement.srad import outlook, queries
from tests.builders import dispatch, participants
from tests.builders.srad import posts, telemetry
from tests.support.srad_service import at, provider

pytestmark = pytest.mark.django_db


def raised(event, moment=None):
    clock.move_to(moment or clock.now())
    watch.watch()
    return list(Alert.objects.filter(event=event).order_by("id"))


def test_a_silent_link_alerts_the_provider_and_the_dispatcher_once_and_stops_when_it_is_back(client, settings):
    dispatcher = participants.staff(Role.DISPATCHER)
    _, unit = provider(15, 10)
    posts(unit, at(1, 10, 21), at(1, 10, 21, 11), UF1=12, UF2=8)
    posts(unit, at(1, 10, 21, 11), at(1, 10, 21, 13), UF1=12)
    assert raised(watch.SILENT_LINK) == []
    clock.move_to(at(1, 10, 21, 13, 30))
    jobs.run_duties()
    [alert] = raised(watch.SILENT_LINK, at(1, 10, 21, 14))
    assert "No valid sample of UF2 has arrived since 10/01/2026 21:10" in str(alert.body)
    assert "459.94 €" in str(alert.body)  # (20 − 12 × 1.077) × 65
    assert alert.deliveries.filter(channel="email").exists()
    assert "FORJR01" in str(Notice.objects.get(user=dispatcher.user_id, path="/control-room/").body)
    settings.METRICS_TOKEN = "token"
    assert 'demanda_silent_links{unit="FORJR01"} 1.0' in client.get("/metrics", HTTP_AUTHORIZATION="Bearer token").text

    assert raised(watch.SILENT_LINK, at(1, 10, 21, 20)) == [alert]  # UF1 has stopped too: it is the same silence
    posts(unit, at(1, 10, 21, 20), at(1, 10, 21, 21), UF1=12, UF2=8)
    assert [one.is_live for one in raised(watch.SILENT_LINK)] == [False]
    assert watch.silent_links() == {"FORJR01": 0}
    assert len(raised(watch.SILENT_LINK, at(1, 10, 21, 24))) == 2


def test_silence_matters_from_five_minutes_before_a_service_hour_and_not_by_the_meter():
    provider()
    assert raised(watch.SILENT_LINK, at(1, 10, 20, 54)) == []
    [alert] = raised(watch.SILENT_LINK, at(1, 10, 20, 55))
    assert "has ever arrived" in str(alert.body)
    assert raised(watch.SILENT_LINK, at(1, 10, 23, 59)) == raised(watch.SILENT_LINK, at(1, 11, 12)) == [alert]
    assert len(raised(watch.SILENT_LINK, at(1, 11, 21))) == 2


def test_no_link_is_expected_under_the_hourly_meter_rules():
    provider(rules="srad-2022-meter")
    assert raised(watch.SILENT_LINK, at(1, 10, 21, 30)) == []


def test_a_provider_that_asks_is_warned_once_a_dip_with_what_it_costs_an_hour():
    actor, unit = provider()
    posts(unit, at(1, 10, 20, 30), at(1, 10, 20, 50), UF1=10)
    operations.set_warning(actor=actor, unit=unit, minutes=5)
    assert raised(watch.UNDER_AWARD) == []  # not a service hour
    posts(unit, at(1, 10, 20, 50), at(1, 10, 21, 10), UF1=20)
    posts(unit, at(1, 10, 21, 10), at(1, 10, 21, 14), UF1=10)
    assert raised(watch.UNDER_AWARD) == []
    posts(unit, at(1, 10, 21, 14), at(1, 10, 21, 16), UF1=10)
    [alert] = raised(watch.UNDER_AWARD)
    assert str(alert.subject) == "FORJR01 is 9.2 MW under its award: 599.95 € an hour"
    posts(unit, at(1, 10, 21, 16), at(1, 10, 21, 30), UF1=10)
    assert raised(watch.UNDER_AWARD) == [alert]

    posts(unit, at(1, 10, 21, 30), at(1, 10, 21, 32), UF1=20)
    assert [one.is_live for one in raised(watch.UNDER_AWARD)] == [False]
    posts(unit, at(1, 10, 21, 32), at(1, 10, 21, 40), UF1=10)
    assert len(raised(watch.UNDER_AWARD)) == 2
    operations.set_warning(actor=actor, unit=unit, minutes=None)
    assert [one.is_live for one in raised(watch.UNDER_AWARD)] == [False, False]


def test_the_cost_has_the_k_of_the_moment_and_an_exempt_hour_has_none():
    actor, unit = provider()
    operations.set_warning(actor=actor, unit=unit, minutes=1)
    clock.move_to(at(1, 17, 21))
    telemetry(unit, at(1, 17, 20), at(1, 17, 21), -20)  # twelve silent hours before it: 240 of 156 MWh
    posts(unit, at(1, 17, 21), at(1, 17, 21, 5), UF1=-10)
    outlook.refresh(unit, queries.deliveries(unit)[0])
    [alert] = raised(watch.UNDER_AWARD)
    assert Decimal(alert.details["euros_an_hour"]) == Decimal("899.93")
    posts(unit, at(1, 17, 21, 5), at(1, 17, 21, 10), UF1=-20)
    watch.watch()
    dispatch.activation(unit, clock.now(), 20)
    posts(unit, at(1, 17, 21, 10), at(1, 17, 21, 20), UF1=-1)
    assert raised(watch.UNDER_AWARD) == [alert]


def test_only_the_units_own_traders_set_its_warning_and_within_its_limits():
    actor, unit = provider()
    for who, minutes, refusal in (
        (actor, 0, Refused),
        (actor, 31, Refused),
        (participants.colleague(actor, Role.VIEWER), 5, NotAllowed),
        (participants.company("CEME"), 5, NotFound),
    ):
        with pytest.raises(refusal):
            operations.set_warning(actor=who, unit=unit, minutes=minutes)
