"""What the main pages say first. At 20 MW and 65 €, an hour pays 1,300 €; 10 MW at the meter are 10.77 at busbars."""

import re

import pytest
from django.utils.safestring import SafeString

from market.foundation.access import Role
from market.foundation.time import clock
from market.participants.models import User
from portal.pages.settlements.parts import day_url, hour_url, statement_url
from portal.web.values import plain_text
from settlement.runs import queries as runs
from tests.builders import auctions, dispatch, participants
from tests.builders.close import close_month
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
