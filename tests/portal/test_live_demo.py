from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.activations.operations import dispatch
from market.alerts.models import Alert
from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal.demo import cast, live
from portal.pages.live.order import progress_of
from settlement.control_room import watch
from settlement.control_room.board import board
from settlement.metering import queries as metering
from settlement.metering.models import Post
from tests.support.demo import person

pytestmark = pytest.mark.slow


def wait(**length):
    clock.move_to(clock.now() + timedelta(**length))
    live.tick()


def test_without_the_flag_nothing_invents_data(demo):
    pin = metering.current_pin()
    wait(minutes=1)
    jobs.run_duties()
    assert metering.current_pin() == pin


def test_after_days_stopped_the_units_catch_up_and_obey_an_order_on_a_sunday_night(demo, settings):
    settings.DEMO_LIVE = True
    clock.move_to(at_local(date(2026, 5, 24), 3, 30))
    live.tick()
    watch.watch()
    dispatcher, posted = person(cast.DISPATCHER), Post.objects.count()
    rows = board(dispatcher)
    assert [(bool(row.live.silent), row.live.recent.silent.any()) for row in rows] == [(False, False)] * 4
    assert not Alert.objects.filter(event=watch.SILENT_LINK).exists()

    order = dispatch(actor=dispatcher, needed_mw=Decimal(80), reason="Prueba")
    clock.move_to(clock.now() + timedelta(seconds=36))
    jobs.run_duties()
    assert Post.objects.count() == posted + 4
    assert [one.unit.code for one in order.activations.filter(alert__acknowledged_at=None)] == ["CEMER01"]
    wait(minutes=4)
    assert sum(one.delivered_mw for one in progress_of(order)) > 78
    wait(hours=2)
    assert all(row.live.mw > row.live.award_mw * Decimal("0.9") for row in board(dispatcher))
