"""A unit of 20 MW at 65 €, with sites of 15 and 5 MW. January has 27 service hours: 35,100 € of pay."""

import io
import zipfile
from datetime import date
from decimal import Decimal
from random import Random

import pytest
from django.db import IntegrityError, transaction
from django.utils.html import strip_tags
from lxml import etree
from openpyxl import load_workbook

from market.customers import operations as terms
from market.foundation import jobs
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import AuditEntry, Job, Mail
from market.foundation.time import clock
from market.foundation.time.local import month_span
from settlement.runs import queries as runs
from settlement.shares import consumption, operations, payouts, pdf, queries, tasks
from settlement.shares.models import Share
from tests.builders import api, participants
from tests.builders.close import resettle_month
from tests.builders.customers import contract, drafted
from tests.builders.delivery import transfer
from tests.builders.register import qualified_unit
from tests.builders.srad import telemetry
from tests.support.srad_service import FEBRUARY, JANUARY, at, close, provider

pytestmark = pytest.mark.django_db
MONDAY = date(2026, 4, 13)


def supplies(unit):
    return list(unit.installations.order_by("name").values_list("cups", flat=True))


@pytest.fixture
def retailer():
    """The second site stops for an hour, in which the unit lacks 20 − 15 × 1.077 = 3.845 MW: 249.93 €."""
    actor, unit = provider(15, 5)
    telemetry(unit, *month_span(JANUARY), 15)
    telemetry(unit, *month_span(JANUARY), 5, "UF2")
    telemetry(unit, at(1, 10, 21), at(1, 10, 22), 0, "UF2")
    contract(actor, supplies(unit)[0], 1, fee_percent=10)
    contract(actor, supplies(unit)[1], 2, fee_per_mw_hour=2)
    close(JANUARY)
    return actor, unit


def figures(sharing, fields="pay charges fee net"):
    return {row[0]: tuple(map(str, row[1:])) for row in sharing.shares.values_list("name", *fields.split())}


def test_issued_shares_stay_and_a_later_round_carries_the_difference_into_the_next_file(retailer):
    actor, unit = retailer
    first = drafted(actor, unit, JANUARY)
    as_issued = {
        "Customer 1": ("26325.00", "0.00", "2632.50", "23692.50"),
        "Customer 2": ("8775.00", "-249.93", "270.00", "8255.07"),
    }
    assert figures(first) == as_issued
    hours = {hour.start: hour for hour in consumption.by_hour(first.shares.get(name="Customer 2"))}
    assert [(hours[at(1, 10, h)].part_mw, hours[at(1, 10, h)].mean_mw) for h in (21, 22)] == [
        (5, 0),
        (5, Decimal("5.385")),
    ]
    operations.issue(actor=actor, sharing=first)
    with pytest.raises(Refused, match="same as those already issued"):
        operations.issue(actor=actor, sharing=drafted(actor, unit, JANUARY))
    assert queries.shown(first.statement) == first
    with pytest.raises(IntegrityError), transaction.atomic():
        first.shares.update(net=0)

    payout = payouts.pay(actor=actor, execute_on=MONDAY)
    root = etree.fromstring(payouts.bank_file(actor, payout))
    assert [node.text for node in root.findall(".//{*}InstdAmt")] == ["23692.50", "8255.07"]
    assert root.findtext(".//{*}DbtrAcct//{*}IBAN") == unit.company.iban
    with pytest.raises(Refused, match="nothing to pay"):
        payouts.pay(actor=actor, execute_on=MONDAY)

    telemetry(unit, at(1, 10, 21), at(1, 10, 22), 5, "UF2")
    telemetry(unit, at(1, 11, 21), at(1, 11, 22), 10)  # 3.845 MW short again, and now it is the first site
    resettle_month("srad", JANUARY)
    second = drafted(actor, unit, JANUARY)
    operations.issue(actor=actor, sharing=second)
    assert figures(second, "difference") == {"Customer 1": ("-224.94",), "Customer 2": ("249.93",)}
    assert figures(first) == as_issued
    assert payouts.pay(actor=actor, execute_on=MONDAY).total == Decimal("249.93")
    payouts.cancel(actor=actor, payout=payout)
    rows = list(load_workbook(io.BytesIO(payouts.workbook(actor))).active.values)
    assert [row[6] for row in rows[1:]] == [23467.56, 8255.07]


def test_an_account_that_a_trader_brings_in_is_pointed_out_before_it_is_paid(retailer, client_of):
    actor, unit = retailer

    def issue():
        operations.issue(actor=actor, sharing=drafted(actor, unit, JANUARY))
        return [customer.name for customer in payouts.to_check(actor, payouts.balances(actor))]

    assert issue() == []
    payouts.pay(actor=actor, execute_on=MONDAY)
    contract(participants.colleague(actor, Role.TRADER), supplies(unit)[1], 3, first_day=JANUARY)
    assert issue() == ["Customer 3"]
    client = client_of(actor)
    assert "Check these new" in client.get("/customers/payouts/new/").text
    assert "no mail server" in client.get(f"/customers/sharings/{queries.sharings(actor).last().pk}/email/").text


def test_terms_are_dated_and_a_draft_made_before_they_changed_cannot_be_issued(retailer):
    actor, unit = retailer
    stale = drafted(actor, unit, JANUARY)
    contract(actor, supplies(unit)[1], 3, first_day=date(2026, 1, 31), agreed_mw=15)  # its 3 hours at half of 1,300 €
    terms.choose_pooling(actor=actor, from_month=JANUARY, pooled=True)
    with pytest.raises(Refused, match="Work them out again"):
        operations.issue(actor=actor, sharing=stale)
    tasks.draft_what_is_due()
    jobs.run_pending()
    fresh = queries.newest(stale.statement)
    assert figures(fresh, "pay charges caused") == {
        "Customer 1": ("25350.00", "-187.45", "0.00"),
        "Customer 2": ("7800.00", "-62.48", "-249.93"),
        "Customer 3": ("1950.00", "0.00", "0.00"),
    }
    assert queries.ranking(queries.standing_shares(actor))[0].name == "Customer 2"
    with pytest.raises(NotAllowed):
        operations.issue(actor=participants.colleague(actor, Role.TRADER), sharing=fresh)


@pytest.mark.slow
def test_pages_pdfs_and_mail_reach_the_retailer_and_nothing_reaches_the_operator(
    retailer, client_of, settings, monkeypatch
):
    monkeypatch.setattr(pdf, "render_pdf", str.encode)
    actor, unit = retailer
    sharing, client, operator = drafted(actor, unit, JANUARY), client_of(actor), participants.staff()
    share = sharing.shares.get(name="Customer 2")
    said = " ".join(strip_tags(client.get("/customers/").text).split())
    assert "Customer 2 caused 250 € of the 250 € charged" in said
    assert client.post(f"/customers/sharings/{sharing.pk}/issue/").status_code == 302
    settings.SMTP_CONFIGURED = True
    for _ in range(2):
        client.post(f"/customers/sharings/{sharing.pk}/email/")
        jobs.run_pending()
    assert list(Mail.objects.filter(confidential=True).values_list("to", flat=True).order_by("to")) == [
        "c1@customer.example",
        "c2@customer.example",
    ]
    archive = zipfile.ZipFile(io.BytesIO(client.get(f"/customers/sharings/{sharing.pk}/pdfs/").content))
    paper = archive.read(pdf.name(share)).decode()
    assert "no es una factura" in paper and "8.255,07" in paper and "Customer 1" not in paper

    paths = [f"{share.customer_id}/", f"statements/{sharing.statement_id}/", f"shares/{share.pk}/pdf/"]
    for path in ("?month=all", "payouts/", "payouts/new/", *paths):
        assert "Customer 2" in client.get(f"/customers/{path}").text
    for stranger in (operator, participants.company("CEME")):
        assert {client_of(stranger).get(f"/customers/{path}").status_code for path in paths} == {404}
        with pytest.raises(NotFound):
            operations.work_out(actor=stranger, statement=sharing.statement)
    assert "customer.example" not in client_of(operator).get("/admin/foundation/mail/").text
    assert (
        client_of(operator)
        .get(f"/admin/foundation/mail/{Mail.objects.get(to='c1@customer.example').pk}/change/")
        .status_code
        == 404
    )
    kept = str([*AuditEntry.objects.values_list(), *Job.objects.values_list()])
    assert not any(secret in kept for secret in ("Customer 2", share.nif, "8255", share.customer.iban))


def test_the_api_drafts_issues_and_pays(retailer):
    actor, unit = retailer
    caller = api.Caller(api.token(actor, "finance")[1])
    assert caller.send("PUT", "customers/pooling/", {"from_month": "2026-01-01", "pooled": True}).status_code == 204
    assert caller.send("POST", "sharings/", {"statement": runs.current_statement(unit, JANUARY).pk}).status_code == 202
    jobs.run_pending()
    (draft,) = caller.get("sharings/").json()["results"]
    assert caller.send("POST", f"sharings/{draft['id']}/issue/", None).json()["issued_at"]
    shares = caller.get("customer-shares/", sharing=draft["id"]).json()["results"]
    assert [(one["charges"], one["caused"]) for one in shares] == [("-187.45", "0.00"), ("-62.48", "-249.93")]
    assert caller.get(f"customers/{shares[0]['customer']}/terms/").json()["results"][0]["cups"] == supplies(unit)[0]
    assert caller.send("POST", "payouts/", {"execute_on": str(MONDAY)}).json()["total"] == "31966.31"
    assert {one["amount"] for one in caller.get("customer-balances/").json()["results"]} == {"0.00"}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_nets_and_fees_add_up_through_new_terms_a_transfer_and_resettlements(seed):
    dice = Random(seed)
    actor, unit = provider(12, 6, 4, month=JANUARY)
    other = participants.company("CEME")
    destination, cups = qualified_unit(other, 5), supplies(unit)
    transfer(unit, "UF3", destination, 3, date(2026, 2, dice.randint(8, 20)))
    for turn in range(3):
        contract(other, cups[2], 9, since=FEBRUARY, fee_per_mw_hour=turn + 1)
        for code in dice.sample(cups, 2):
            fee = {dice.choice(["fee_percent", "fee_per_mw_hour"]): dice.randint(1, 900) / 100}
            since = date(2026, 2, dice.randint(1, 28))
            contract(actor, code, dice.randint(1, 3), since=since, agreed_mw=dice.randint(1, 4000) / 1000, **fee)
        with clock.stopped_at(max(clock.now(), at(3, 2))):
            for own, name in ((unit, "UF1"), (unit, "UF2"), (unit, "UF3"), (destination, "MOVED")):
                telemetry(own, at(2, 1), at(2, dice.randint(21, 28)), dice.randint(1, 7000) / 1000, name)
        resettle_month("srad", FEBRUARY) if turn else close(FEBRUARY)
        for owner, own in ((actor, unit), (other, destination)):
            sharing = drafted(owner, own, FEBRUARY)
            operations.issue(actor=owner, sharing=sharing)
            assert sum(one.net + one.fee for one in sharing.shares.all()) == runs.current_statement(own, FEBRUARY).total
            nets = {one.customer_id: one.net for one in sharing.shares.all()}
            assert all(own.issued == nets.get(own.customer.pk, 0) for own in payouts.balances(owner))
    assert Share.objects.filter(customer__company=destination.company).exclude(net=0).exists()
