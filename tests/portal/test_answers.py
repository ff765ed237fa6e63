"""What the main pages say first. At 20 MW and 65 €, an hour pays 1,300 €; 10 MW at the meter are 10.77 at busbars."""

import re
from decimal import Decimal

import pytest
from django.utils.safestring import SafeString

from market.foundation.access import Role
from market.foundation.time import clock
from market.foundation.time.local import DAY
from market.participants.models import User
from portal.areas import by_urgency
from portal.pages.settlements.parts import day_url, hour_url, statement_url
from portal.web.charts import Chart
from portal.web.navigation import Todo
from portal.web.values import plain_text
from settlement.metering import keys
from settlement.runs import queries as runs
from tests.builders import auctions, dispatch, participants
from tests.builders.close import close_month
from tests.builders.files import store
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import JANUARY, at, provider

pytestmark = pytest.mark.django_db


def answer(client, path):
    """Its tone and its words."""
    tone, said = re.search(r'<section class="answer (\w+)">(.*?)</section>', client.get(path).text, re.S).groups()
    return tone, " ".join(plain_text(SafeString(said)).split())


def test_a_month_a_day_and_an_hour_say_what_was_lost_and_when(client_of):
    actor, unit = provider(month=JANUARY)
    telemetry(unit, at(1, 1), at(2, 1), 20)
    for day in (3, 11, 17, 25):
        telemetry(unit, at(1, day, 22), at(1, day, 23), 10)  # 9.23 MW short: 599.95 €
    close_month("srad", JANUARY, "advance")
    statement, client = runs.current_statement(unit, JANUARY), client_of(actor)
    _, said = answer(client, statement_url(statement))
    assert said.startswith("You earned 32,700 € of a possible 35,100 €.")
    assert "100 % of the loss fell on weekends and holidays from 22:00 to 23:00." in said
    assert "you lacked 9.2 MW on average" in said
    assert f'href="{hour_url(statement, at(1, 11, 22))}" tabindex="-1"><rect class="heat4"' in (
        client.get(statement_url(statement)).text
    )
    assert "3,300 € of a possible 3,900 €" in answer(client, day_url(statement, JANUARY.replace(day=11)))[1]
    assert answer(client, hour_url(statement, at(1, 11, 21))) == ("good", "You earned 1,300 €, with no charge.")
    tone, said = answer(client, hour_url(statement, at(1, 11, 22)))
    assert (tone, "9.2 MW under its award on average, which cost 600 €" in said) == ("bad", True)
    operator = participants.staff(Role.OPERATOR)
    User.objects.update(language="en")
    page = client_of(operator).get(statement_url(statement)).text
    assert ("The company can claim until" in page, "You can claim" in page, "You earned" in page) == (
        True,
        False,
        False,
    )


def test_an_order_says_what_to_do_and_then_whether_it_was_met(client_of):
    actor, unit = provider(month=JANUARY)
    clock.move_to(at(1, 17, 21, 50))
    order = dispatch.activation(unit, at(1, 17, 21, 47, 30), 20)
    market_data(order, programme_mw=25, price=100)
    client, path = client_of(actor), f"/activations/{order.pk}/"
    assert answer(client, path)[1].startswith("Stay below 5 MW from 22:00 to 00:00.")
    clock.move_to(at(1, 18, 1))
    assert answer(client, path)[1].startswith("It cannot be judged")
    telemetry(unit, at(1, 17, 21), at(1, 18, 1), 4)
    assert answer(client, path)[1].startswith("Met from 22:00 to 00:00. Not settled yet: about 4,000 € paid and 0 €")
    telemetry(unit, at(1, 17, 23, 30), at(1, 18), 10)  # 5.77 MW over: 2 × 1.443 MWh × 100 € × 2
    _, said = answer(client, path)
    assert said.startswith("Met until 23:30, then 5.8 MW over for 30 min.")
    assert "about 4,000 € paid and 577 € charged" in said
    assert '"badge bad">Not met<' in client.get(path).text


def test_the_list_of_activations_says_how_each_went_once_it_is_settled(client_of):
    actor, unit = provider(month=JANUARY)
    telemetry(unit, at(1, 1), at(2, 1), 20)
    for day, mw, programme in ((10, 4, 25), (17, 10, 25), (24, 0, 15)):  # the target is 20 MW under the programme
        market_data(dispatch.activation(unit, at(1, day, 21, 47, 30), 20), programme_mw=programme)
        telemetry(unit, at(1, day, 22), at(1, day + 1), mw)
    clock.move_to(at(2, 1))

    def statuses(**query):
        return re.findall(r"Not settled|Not met|Met, with a charge|Met", client.get("/activations/", query).text)

    client = client_of(actor)
    assert statuses() == ["Not settled"] * 3
    close_month("srad", JANUARY, "advance")
    client = client_of(actor)
    assert statuses() == statuses(**{"activations-export": "csv"}) == ["Met, with a charge", "Not met", "Met"]


def test_an_hour_settled_by_its_meter_has_its_curve(client_of):
    actor, unit = provider(month=JANUARY, rules="srad-2022-meter")
    store(keys.uf_meter(unit.physical_units.get()), at(1, 1), at(2, 1), 2500, unit="kWh")
    close_month("srad", JANUARY, "advance")
    page = client_of(actor).get(hour_url(runs.current_statement(unit, JANUARY), at(1, 11, 22)))
    (chart,) = (block for block in page.context["blocks"] if isinstance(block, Chart))
    assert [line.points[0][1] for line in chart.lines] == [Decimal("10.77"), Decimal("9.23"), 20]


def test_the_emailed_link_gives_the_target_to_the_provider_and_not_to_one_of_its_sites(client):
    _, unit = provider(month=JANUARY)
    clock.move_to(at(1, 17, 21, 50))
    order = dispatch.activation(unit, at(1, 17, 21, 47, 30), 20)
    market_data(order, programme_mw=25)
    sent = order.alert.deliveries.filter(channel="email")
    sent.update(language="en")
    path = f"/confirm/{sent.first().token}/"
    assert answer(client, path)[1].startswith("Stay below 5 MW from 22:00 to 00:00.")
    sent.update(for_site=True)
    assert "Cut 20 MW" in answer(client, path)[1] and "Stay below" not in client.get(path).text


def test_the_home_page_shows_the_offer_sent_to_its_company_alone(client_of):
    bidder, rival, *_ = auctions.bidders()
    auction, client = auctions.open_auction(), client_of(bidder.actor)
    assert answer(client, "/")[1].startswith("Next, send your offer")
    auctions.bid(bidder.actor, auction, bidder.unit, (4, 40), (6, 50))
    assert answer(client, "/")[1].startswith(f"You have offered 10 MW in {auction.name}. The provisional result is due")
    assert "You have offered" not in client_of(rival.actor).get("/").text


def test_a_newcomer_is_told_the_next_step_and_gets_a_short_menu_that_hides_nothing(client_of):
    client = client_of(participants.company())
    assert answer(client, "/")[1].startswith("Next, register your supply points.")
    page = client.get("/")
    entries = [entry for _, entries, _ in page.context["menu"] for entry in entries]
    assert {one.url for one in entries if one.main} == {"/units/", "/auctions/", "/what-if/", "/company/", "/guide/"}
    assert [one.url for one in entries if f'href="{one.url}"' not in page.text] == []


def test_an_order_to_acknowledge_comes_before_an_urgent_task_of_next_week():
    now = clock.now()
    due = {"overdue": now - DAY, "order": None, "next week": now + 7 * DAY}
    todos = [Todo(key, key, "/", when, urgent=True) for key, when in reversed(due.items())]
    assert [todo.key for todo in by_urgency([Todo("whenever", "whenever", "/"), *todos])] == [*due, "whenever"]
