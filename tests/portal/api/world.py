"""The demo, with the rows that it lacks for every route to have one to act on."""

from datetime import timedelta
from decimal import Decimal

from market.activations.models import Activation, LoadShedding
from market.alerts import operations as alerts
from market.alerts import webhooks
from market.alerts.models import Contact
from market.auctions.models import Auction, Award
from market.claims import operations as claims
from market.credentials.models import Token
from market.delivery.operations import requests
from market.documents.operations import send_outage_document
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import AuditEntry
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR
from market.interruptibility import models as interruptibility
from market.interruptibility.operations import compliance
from market.outages.models import Plan
from market.participants import operations as people
from market.participants.models import Invitation, User
from market.register.columns import workbook
from market.register.entries import Terms
from market.register.models import Unit
from market.register.operations import review, uploads
from market.reserves import models as reserves
from market.reserves.operations import bidding
from portal.demo.timeline import files_folder
from settlement.allocation.models import BrpStatement
from settlement.disqualification.models import Proceeding
from settlement.guarantees import operations as guarantees
from settlement.guarantees.models import Guarantee
from settlement.invoices.models import COST, Invoice
from settlement.metering import operations as metering
from settlement.payments import details
from settlement.payments.models import Payment
from settlement.runs import queries as runs
from settlement.shares.models import Payout, Share
from tests.builders import auctions, delivery, dispatch, participants, register
from tests.builders import interruptibility as supplies
from tests.support.demo import person

TELEMETRY = b"uf,time,mw\nFORJ1,2026-05-20T08:00:00Z,31.5\n"
DRAFT_CUPS = 7001


def administrator(code):
    return person(f"admin@{code.lower()}.example")


def demo_file(name):
    return (files_folder() / name).read_bytes()


def build():
    """Each row by its resource's path, or by a name of its own, with the code of its company."""
    parts = {"FORJ": _forj(), "CEME": _ceme(), "LUZA": _luza(), "HIDR": _hidr(), "ALUM": _alum(), "DIST": _dist()}
    participants.company("REDX", kind="distributor")
    return {name: (code, row) for code, rows in parts.items() for name, row in rows.items()}


def _forj():
    actor, unit = administrator("FORJ"), Unit.objects.get(code="FORJR01")
    own, uf, soon = {"company": actor.company_id}, unit.physical_units.first(), clock.now() + DAY
    call = Auction.objects.get(state=Auction.State.CALLED)
    file = {"actor": actor, "name": "register.xlsx", "terms": Terms()}
    draft, submitted = (register.draft_unit(actor, register.entry(DRAFT_CUPS + n)) for n in range(2))
    review.submit(actor=actor, unit=submitted)
    people.invite(actor=actor, email="new@forj.example", role="viewer")
    statement = runs.current().filter(unit=unit).latest("month")
    with clock.stopped_at(statement.published_at):
        claim = claims.file_claim(
            actor=actor, kind="settlement", reference=str(statement.pk), text="Wrong", files=[("a.txt", b"a")]
        )
    faulty = metering.send_files(actor=actor, files=[Source.of("bad.csv", TELEMETRY.replace(b"31.5", b"x"))])
    return {
        "units/": unit,
        "draft unit": draft,
        "submitted unit": submitted,
        "physical-units/": uf,
        "installations/": draft.installations.get(),
        "register-uploads/": uploads.send(content=demo_file("instalaciones-FORJR02.xlsx"), **file),
        "faulty register": uploads.send(content=_faulty_register(), **file),
        "unit-requests/": requests.ask_exit(actor=actor, unit=unit, day=clock.today() + 30 * DAY, note="aFRR"),
        "auctions/": call,
        "public/auctions/": Auction.objects.get(state=Auction.State.FINAL),
        "offers/": auctions.bid(actor, call, unit, (10, "43.21")),
        "awards/": Award.objects.get(unit=unit),
        "plans/": Plan.objects.get(physical_unit__unit=unit),
        "unavailabilities/": _declared(uf, soon),
        "alerts/": alerts.send_test(actor=actor, unit=unit),
        "activations/": Activation.objects.filter(unit=unit).first(),
        "load-sheddings/": LoadShedding.objects.create(unit=unit, start=soon, end=soon + HOUR, note="Frequency"),
        "contacts/": Contact.objects.filter(**own).first(),
        "webhooks/": webhooks.add_webhook(actor=actor, name="Never approved", url="https://forj.example/hook"),
        "series-uploads/": metering.send_files(actor=actor, files=[Source.of("good.csv", TELEMETRY)]),
        "series-files/": faulty.originals.get(),
        "statements/": statement,
        "daily-statements/": runs.standing().get(unit=unit, daily=True),
        "cost-shares/": BrpStatement.objects.filter(**own).first(),
        "claims/": claim,
        "attachments/": claim.attachments.get(),
        "invoices/": Invoice.objects.filter(~COST, **own).first(),
        "cost-invoices/": Invoice.objects.filter(COST, **own).first(),
        "payments/": Payment.objects.filter(**own).first(),
        "billing/changes/": details.request_change(actor=actor, company=unit.company, city="Aranda"),
        "people/": User.objects.get(role="viewer", **own),
        "invitations/": Invitation.objects.get(email="new@forj.example"),
        "tokens/": Token.objects.filter(**own).first(),
        "jobs/": jobs.enqueue("mail.outbox", title=Text("Working…"), actor=actor),
        "audit/": AuditEntry.objects.filter(**own).first(),
    }


def _declared(uf, start):
    return dispatch.unavailability(uf, start, start + HOUR)


def _faulty_register():
    return workbook(["FORJR09"], [("FORJR09", register.entry(DRAFT_CUPS + 5, cups="ES123"))])


def _ceme():
    return {"proceedings/": Proceeding.objects.get(unit__code="CEMER01", state=Proceeding.State.NOTICED)}


def _luza():
    origin, destination = (Unit.objects.get(code=code) for code in ("LUZAR01", "BRISR01"))
    with clock.stopped_at(clock.now().replace(day=14)):
        asked = delivery.ask_transfer(origin, "LUZA1", destination, 2, clock.today() + 20 * DAY)
    share = Share.objects.filter(issued_at__isnull=False, customer__isnull=False).earliest("pk")
    return {
        "transfers/": asked,
        "customers/": share.customer,
        "sharings/": share.sharing,
        "shared statement": share.sharing.statement,
        "customer-shares/": share,
        "payouts/": Payout.objects.get(),
    }


def _hidr():
    actor, provider = administrator("HIDR"), reserves.Provider.objects.get(unit__code="HIDRB01")
    receipt = bidding.send_file(actor=actor, name="bids.xml", content=demo_file("rr-ofertas-reservebid.xml"))
    outage = send_outage_document(actor=actor, name="outage.xml", content=demo_file("rr-indisponibilidad.xml"))
    return {
        "reserves/units/": provider,
        "reserves/limits/": reserves.PhysicalLimit.objects.filter(physical_unit__unit=provider.unit).first(),
        "reserves/receipts/": receipt,
        "reserves/offers/": receipt.offers.first(),
        "reserves/orders/": provider.orders.first(),
        "outage-documents/": outage,
    }


def _alum():
    actor, evidence = administrator("ALUM"), {"account": "A storm", "file": ("photo.txt", b"a")}
    smelter, foundry = interruptibility.Provider.objects.filter(season__state="awarded").order_by("pk")
    bidder = interruptibility.Provider.objects.get(season__state="called")
    pleaded, unpleaded = (_declared(smelter.load, clock.now() + days * DAY) for days in (1, 2))
    unsigned = supplies.applicant(actor, bidder.season, 1)
    supplies.qualification.qualify(actor=SYSTEM, provider=unsigned, business_group="G", large_blocks=0, small_blocks=2)
    with clock.stopped_at(clock.now().replace(month=1)):  # in time for the season
        terms = {"kind": "assignment", "amount": Decimal(1000), "reference": "C-1", "assignor_code": smelter.unit.code}
        assignment = guarantees.lodge(actor=actor, provider=foundry, **terms)
    return {
        "interruptibility/seasons/": bidder.season,
        "interruptibility/supplies/": smelter,
        "bidding supply": bidder,
        "unsigned supply": unsigned,
        "unpleaded outage": unpleaded,
        "interruptibility/pleas/": compliance.plead_force_majeure(
            actor=actor, provider=smelter, unavailability=pleaded, **evidence
        ),
        "interruptibility/breaches/": compliance.record_breach(
            actor=SYSTEM, provider=smelter, kind="relay", day=clock.today() - timedelta(days=1), **evidence
        ),
        "interruptibility/executions/": foundry.executions.first(),
        "guarantees/": Guarantee.objects.filter(provider=foundry).last(),
        "guarantees/assignments/": assignment,
    }


def _dist():
    return {"interruptibility/requests/": interruptibility.GridRequest.objects.first()}
