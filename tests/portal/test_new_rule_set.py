"""A resolution is one entry: an invented one reaches the pages with no other change."""

import html
from datetime import date, timedelta
from decimal import Decimal
from unittest.mock import patch

import pytest

from market import rule_sets
from market.activations import operations as activations
from market.auctions.rules import call, timetable
from market.delivery.rules import registration_deadline
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.working_days import WorkingDays
from market.rule_sets import RULE_SETS
from portal.pages.settlements.parts import hour_url
from settlement.disqualification.detection import Watch
from settlement.runs import queries as runs
from settlement.srad import outlook, queries
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import JANUARY, at, close, provider


@pytest.fixture
def invented():
    """It follows `srad-2027`, whatever real resolutions have been added since."""
    changes = {"shortfall_factor": Decimal(2), "allowance": Decimal("0.05"), "notice": timedelta(minutes=5)}
    earlier = {name: rules for name, rules in RULE_SETS.items() if rules.first_year < 2028}
    with patch.dict(RULE_SETS, earlier, clear=True):
        yield rule_sets.amend("srad-2028", 2028, **changes)


def test_an_entry_keeps_all_that_it_does_not_change_and_ends_the_one_before(invented):
    assert (invented.mw_step, invented.schedule.call) == (Decimal("0.1"), 20)
    warned = {name: bool(list(call.rule_set_warnings(rules, date(2028, 1, 1)))) for name, rules in RULE_SETS.items()}
    assert [name for name in warned if not warned[name]] == ["srad-2028"]
    with pytest.raises(ValueError, match="srad-2026 exists"):
        rule_sets.amend("srad-2026", 2029)


def test_srad_2024_is_auctioned_and_policed_as_in_2022_though_no_outage_exempts(db):
    rules, first_day, days = RULE_SETS["srad-2024"], date(2025, 1, 1), WorkingDays()
    assert timetable.latest_day(rules, first_day, days) == date(2024, 12, 18)  # 7 working days
    assert registration_deadline(first_day, rules, days) == at_local(first_day)
    _, unit = provider(rules="srad-2024")
    assert Watch(unit, queries.deliveries(unit)[0], set(), first_day).is_2022


def test_its_factor_allowance_and_notice_reach_the_pages(invented, operator, client_of):
    def read(path, actor):
        return html.unescape(client_of(actor).get(path).text)

    assert '<option value="srad-2028"' in read("/admin/auctions/auction/new/", operator)
    actor, unit = provider(rules="srad-2028")
    auction = queries.deliveries(unit)[0]
    clock.move_to(at(1, 17, 21, 30))
    telemetry(unit, at(1, 10), at(2, 1), 20)  # six silent hours before it: 120 MWh, against 5 % of 20 × 78
    activation = activations.dispatch(actor=operator, needed_mw=Decimal(20), reason="A trip").activations.get()
    outlook.refresh(unit, auction)
    market_data(activation)
    close(JANUARY)

    assert "17/01/2026 21:35" in read(f"/activations/{activation.pk}/", actor)
    assert "costs 2 times its price" in str(Notice.objects.get(key__startswith="allowance").body)
    pages = {
        "/allowance/": "reaches 5 percent of what was awarded for the whole delivery. After that it costs 2 times",
        f"/allowance/{unit.pk}/": "ran out on 04/01/2026. Since then a shortfall costs 2 times its pay.",
        hour_url(runs.current_statement(unit, JANUARY), at(1, 4, 21)): "80 MWh, over the allowance of 78 MWh: k = 2",
    }
    for path, sentence in pages.items():
        page = read(path, actor)
        assert sentence in page
        assert "1.5 times" not in page
