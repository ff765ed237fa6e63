from datetime import date, timedelta

import icalendar
import pytest

from market.foundation import jobs
from market.foundation.models import Mail
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal import areas, tasks
from portal.web.navigation import Todo
from tests.builders import participants
from tests.conftest import START

DUE = START + timedelta(days=5)


@pytest.fixture
def trader(db, monkeypatch):
    todos = [Todo("bid-1", Text("Bid"), "/somewhere/", DUE), Todo("undated", Text("Register"), "/")]
    monkeypatch.setattr(areas, "todos", lambda actor: todos)
    return participants.company()


def test_the_feed_has_the_dated_tasks_until_its_address_is_replaced(trader, client, client_of):
    address = f"/calendar/{participants.user_of(trader).feed_token}.ics"
    assert address in client_of(trader).get("/calendar/").text
    events = icalendar.Calendar.from_ical(client.get(address).content).events
    assert [(str(event["summary"]), event.start) for event in events] == [("Bid", DUE)]
    client_of(trader).post("/calendar/")
    assert client.get(address).status_code == 404


def test_one_reminder_goes_three_days_ahead_and_one_three_hours_ahead(trader):
    sent = []
    for hours_left in (73, 72, 40, 3, 1, -1):
        clock.move_to(DUE - timedelta(hours=hours_left))
        tasks.schedule_reminders()
        jobs.run_pending()
        sent.append(Mail.objects.filter(to=trader.name, subject="Reminder: Bid").count())
    assert sent == [0, 1, 1, 2, 2, 2]


def test_a_term_that_ends_at_midnight_is_shown_on_its_last_day(trader, client_of, monkeypatch):
    ends = {"day": at_local(date(2030, 3, 22), 0), "hour": at_local(date(2030, 3, 25), 11)}
    monkeypatch.setattr(areas, "todos", lambda actor: [Todo(key, Text("Bid"), "/", due) for key, due in ends.items()])
    page = client_of(trader).get("/").text
    assert "21/03/2030 23:59" in page
    assert "25/03/2030 11:00" in page
