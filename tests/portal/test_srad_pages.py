import html
from decimal import Decimal

import pytest

from market.claims import operations as claims
from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotFound
from market.foundation.time import clock
from market.foundation.time.local import month_span
from portal.pages.settlements.parts import hour_url, statement_url
from settlement.metering import keys
from settlement.runs import queries as runs
from settlement.srad import claims as integrals
from settlement.srad import inputs, outlook, queries
from tests.builders import dispatch, participants
from tests.builders.close import close_month
from tests.builders.files import store
from tests.builders.srad import market_data, telemetry
from tests.support.srad_service import JANUARY, at, provider

pytestmark = pytest.mark.django_db


def text(response):
    assert response.status_code == 200
    return html.unescape(response.text)


@pytest.fixture
def advance():
    """Silent on 3 January, half an hour short on the 10th, and activated on the 17th from 22:00."""
    actor, unit = provider(month=JANUARY)
    telemetry(unit, at(1, 4), at(2, 1), 20)
    telemetry(unit, at(1, 10, 21), at(1, 10, 21, 30), 10)
    market_data(dispatch.activation(unit, at(1, 17, 21, 47, 30), 20), programme_mw=16)
    close_month("srad", JANUARY, "advance")
    return actor, runs.current_statement(unit, JANUARY)


def test_each_kind_of_hour_is_explained_as_it_was_settled(advance, client_of):
    actor, statement = advance
    telemetry(statement.unit, at(1, 1), at(2, 1), 30)  # later data must not change the explanation
    client = client_of(actor)
    for hour, sentences in {
        at(1, 3, 21): ["in 300 of the hour's 300 cycles", "In 300 cycles some UF had no valid sample"],
        at(1, 10, 21): [
            "in 150 of the hour's 300 cycles",
            "64.615 MWh, within the allowance of 156",
            "10.770",
            "Upload no.",
        ],
        at(1, 10, 22): ["covered the award of 20 MW", "6.1TD · P6"],
        at(1, 17, 21): ["the one before the activation that started at 17/01/2026 22:00"],
        at(1, 17, 23): ["activated from 17/01/2026 22:00", "5.385", "(SET-6)", "Claim this integral"],
    }.items():
        page = text(client.get(hour_url(statement, hour)))
        assert [sentence for sentence in sentences if sentence not in page] == []
    assert "64.615" in text(client.get(statement_url(statement)))


def test_an_hour_settled_by_its_meter_is_explained(client_of):
    actor, unit = provider(month=JANUARY, rules="srad-2022-meter")
    store(keys.uf_meter(unit.physical_units.get()), *month_span(JANUARY), 10_000, seconds=3600)
    close_month("srad", JANUARY)
    page = text(client_of(actor).get(hour_url(runs.current_statement(unit, JANUARY), at(1, 3, 21))))
    assert "max(0, 20 − 10.770) = 9.230 MW" in page
    assert "k is always 1.5" in page


def test_run_3_an_upheld_claim_on_an_integral_settles_the_month_again(advance):
    actor, statement = advance

    def file(reference, by=actor):
        return claims.file_claim(actor=by, kind=integrals.NAME, reference=reference, text="It was lower.")

    reference = integrals.reference(statement, at(1, 17, 22, 45))
    for wrong in ("", "1:2", f"{reference}0", integrals.reference(statement, at(1, 10, 21))):
        with pytest.raises(NotFound):
            file(wrong)
    with pytest.raises(NotFound):
        file(reference, participants.company("CEME"))
    claim = file(reference)
    telemetry(statement.unit, at(1, 17, 22, 45), at(1, 17, 23), 0)
    claims.decide(actor=SYSTEM, claim=claim, upheld=True, reply="Agreed.", remedy=True)
    jobs.run_pending()
    assert runs.open_run("srad", JANUARY).statements.get().difference == 800  # 4 MWh × 100 × 2


def test_the_home_page_warns_and_the_allowance_is_the_companys_own(client_of):
    actor, unit = provider()
    clock.move_to(at(1, 12))
    telemetry(unit, at(1, 1), at(1, 12), 10)
    outlook.refresh_soon()
    jobs.run_pending()
    client, stranger, path = client_of(actor), client_of(participants.company("CEME")), f"/allowance/{unit.pk}/"
    home = text(client.get("/"))
    assert "8,400.60" in home  # 12 × (1,300.00 − 599.95)
    assert "the allowance of FORJR01 runs out on 18/01/2026" in home
    assert "a mean shortfall of 9.2 MW" in text(client.get(path))
    assert "71.0" in text(client.get("/allowance/"))
    assert "FORJR01" not in text(stranger.get("/allowance/"))
    assert [stranger.get(path).status_code, client.get(f"{path}?delivery=x").status_code] == [404, 404]
    assert client_of(participants.staff(Role.OPERATOR_FINANCE)).get(path).status_code == 403


def test_what_if_takes_only_the_companys_own_units(client_of):
    actor, unit = provider()
    telemetry(unit, at(2, 1), at(2, 9), 10)
    asked = {"unit": unit.pk, "auction": queries.deliveries(unit)[0].pk, "price": "100", "most": "11"}
    assert "11 MW earns the most: 84,006 €" in text(client_of(actor).get("/what-if/", asked))
    page = text(client_of(actor).get("/what-if/", asked))  # within the allowance, yet always short
    assert "short in 78 of the 78 service hours" in page and "a ground for disqualification" in page
    assert "No offer that the call allows" in text(client_of(actor).get("/what-if/", asked | {"least": "12"}))
    assert "earns the most" not in text(client_of(participants.company("CEME")).get("/what-if/", asked))


def test_the_past_curve_shows_each_hour_used_at_the_meters(client_of):
    actor, unit = provider()
    telemetry(unit, at(2, 1), at(2, 9), 10)
    asked = {"unit": unit.pk, "auction": queries.deliveries(unit)[0].pk, "price": "100", "curve": ""}
    (chart,) = client_of(actor).get("/what-if/", asked).context["blocks"]
    assert [{mw for _, mw in line.points} for line in chart.lines] == [{10, None}, {10, None}]
    assert "Hourly mean" not in text(client_of(participants.company("CEME")).get("/what-if/", asked))


def test_a_link_from_a_call_fills_in_the_what_if_with_public_prices(client_of):
    actor, unit = provider()
    store(keys.SCHEDULED_PRICE, at(3, 2), at(3, 3), 80)
    store(keys.SCHEDULED_PRICE, at(3, 3), at(3, 6), 120)
    form = client_of(actor).get("/what-if/", {"unit": unit.pk}).context["form"]
    assert [form[name].initial for name in ("unit", "price", "energy_price")] == [str(unit.pk), 65, 110]
    assert not form.errors


def test_time_3_the_operator_revises_a_toll_from_a_date(operator, client_of):
    client, admin = client_of(operator), "/admin/srad/lossrevision/"
    typed = {"first_day": "2026-01-01", "source": "Resolución de prueba", "p1": "1,5", "p2": "2", "p3": "3"}
    assert "Resolución de prueba" in text(client.post(f"{admin}revise/?toll=2.0TD", typed, follow=True))
    assert inputs.losses().percents("2.0TD", JANUARY) == (Decimal("1.5"), 2, 3)
    assert client.get(f"{admin}revise/?toll=x").status_code == 404
