"""The admin's tasks for which the demo has no row ready: how one comes to be, what is typed, and what must follow."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.files.uploadedfile import SimpleUploadedFile

from market.activations.models import Dispatch
from market.activations.operations import dispatch
from market.alerts import by_phone, webhooks
from market.approvals.models import Approval
from market.auctions.operations import offers
from market.auctions.queries import standing
from market.delivery import site_links
from market.delivery.models import Request, Transfer
from market.delivery.operations import endings, requests, transfers
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import AuditEntry, Job, Mail
from market.foundation.text import verbatim
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local
from market.foundation.time.service_calendar import ServiceCalendar
from market.interruptibility.models import Provider
from market.interruptibility.operations import auction as seasons
from market.interruptibility.operations import compliance, imports, qualification
from market.recovery import companies
from market.register.models import Unit
from market.reserves import queries as reserves
from market.reserves.models import Provider as ReserveUnit
from market.reserves.operations import planning, providers
from market.reserves.terms import Terms
from portal.demo import cast
from settlement.adoption import operations as adoptions
from settlement.disqualification import operations as grounds
from settlement.disqualification.models import Proceeding
from settlement.invoices import operations as invoicing
from settlement.metering import decisions, keys
from settlement.payments import details
from settlement.payments import operations as payments
from settlement.payments.models import Payment
from settlement.payments.queries import invoices
from settlement.runs import operations as runs
from settlement.runs.models import Run
from settlement.srad import voiding
from tests.builders import adoption, auctions, files, interruptibility, participants
from tests.builders import reserves as gates
from tests.support.demo import person
from tests.walk.objects import LIMITS, administrator, open_auction

REASON = {"reason": "Porque así consta."}


@dataclass(frozen=True)
class Task:
    ready: Callable  # gives the row
    done: Callable  # is given it afterwards, read again
    typed: dict = field(default_factory=dict)  # over what the form proposes


def _in(state):
    return lambda row: row.state == state


def _revoked_upload():
    upload = files.store(keys.K, clock.now(), clock.now() + HOUR, 1)
    decisions.revoke_upload(actor=person(cast.OPERATOR), upload=upload, **REASON)
    return upload


def _acknowledged_by_phone():
    alert = _live_order().activations.get().alert
    by_phone.record(actor=person(cast.DISPATCHER), alert=alert, name="Jefa de turno", set_point=1)
    return alert


def _gateway():
    """Nothing is alerted afterwards, so it is never called."""
    return webhooks.add_webhook(actor=person(cast.OPERATOR), name="Pasarela", url="https://pasarela.example/")


def _coming_auction():
    calendar = ServiceCalendar(date(2028, 1, 1), date(2028, 12, 31), open_auction().calendar.windows, frozenset())
    return auctions.called_auction(calendar=calendar, rules="srad-2027", auction_day=None, **LIMITS)


def _suspended_company():
    company = participants.company_of(administrator("QUIM"))
    companies.suspend(actor=person(cast.OPERATOR), company=company, **REASON)
    return company


def _with_a_second_factor():
    return TOTP.activate(participants.user_of(administrator("QUIM")), generate_totp_secret()).instance.user


def _annulment_asked():
    calendar = ServiceCalendar(date(2028, 1, 1), date(2028, 12, 31), open_auction().calendar.windows, frozenset())
    days = {"auction_day": date(2027, 10, 21), "regulator_told_on": clock.today()}
    auction = auctions.open_auction(name="SRAD 2028", rules="srad-2022", calendar=calendar, **days)
    offer = auctions.bid(administrator("FORJ"), auction, Unit.objects.get(code="FORJR01"), (10, 40))
    offers.withdraw_offer(actor=administrator("FORJ"), offer=offer)
    return auction


def _closed_auction():
    clock.move_to(open_auction().clears_at)
    return open_auction()


def _cleared_auction():
    auction = open_auction()
    clock.move_to(auctions.close(auction).claims_until)
    return auction


def _agreed_transfer():
    transfer = Transfer.objects.get(state="consents")
    transfers.agree_as_destination(actor=administrator("LUZA"), transfer=transfer, physical_unit="BRIS2")
    transfers.answer_as_site(token=site_links.token(transfer), name="Jefa de planta", agrees=True)
    return transfer


def _adopted():
    return adoption.imported(adoption.rows(year=2025))


def _shadow_run():
    adopted = _adopted()
    adoptions.start_shadow_run(actor=SYSTEM, adoption=adopted, month=date(2025, 8, 1))
    jobs.run_pending()
    return adopted


def _approved_transfer():
    transfer = _agreed_transfer()
    transfers.approve(actor=SYSTEM, transfer=transfer, day=clock.today() + 10 * DAY)
    return transfer


def _approved_toll():
    request = Request.objects.get(kind="toll", state="pending")
    requests.approve(actor=SYSTEM, request=request)
    return request


def _leaving_unit():
    unit = Unit.objects.get(code="CEMER01")
    endings.leave_for_balancing(actor=SYSTEM, unit=unit, day=clock.today() + 10 * DAY)
    return unit


def _unremedied_notice():
    proceeding = Proceeding.objects.get(unit__code="BRISR01", state="proposed", ground="unreported")
    grounds.give_notice(actor=SYSTEM, proceeding=proceeding, remedy_until=clock.today() + DAY, demand="Declárela.")
    clock.move_to(clock.now() + 3 * DAY)
    return proceeding


def _called_season():
    return interruptibility.season("interruptibility-2018", add_months(clock.today(), 24), 6)


def _half_awarded_supply():
    supply = interruptibility.provider(administrator("ALUM"), _called_season())
    imports.import_awards(
        actor=SYSTEM, season=supply.season, source=interruptibility.awards_file((supply.cups, 5, 5, 60_000))
    )
    return supply


def _pmax_asked():
    supply = _half_awarded_supply()
    seasons.publish(actor=SYSTEM, season=supply.season)
    qualification.ask_pmax(actor=administrator("ALUM"), provider=supply, pmax_mw=Decimal(12))
    return supply


def _excluded_supply():
    supply = Provider.objects.filter(awards__product=5).first()
    cause = clock.today().replace(day=1), verbatim("Segunda ejecución incumplida")
    compliance.set_exclusions(actor=SYSTEM, provider=supply, grounds={5: cause})
    return supply


def _prepared_batch():
    """FORJ's change of account holds its own payment back, but not the others'."""
    for invoice in invoices(SYSTEM).filter(acceptance="pending", basis="agreement"):
        invoicing.accept_invoice(actor=administrator(invoice.company.code), invoice=invoice)
    for payment in Payment.objects.filter(batch__state="paid", company__code="BRIS"):
        payments.void_payment(actor=SYSTEM, payment=payment, reason="Devuelta")
    return payments.create_batch(actor=SYSTEM, execute_on=clock.today())


def _batch_with_an_old_account():
    batch = _prepared_batch()
    company = batch.payments.exclude(amount=0).first().company
    change = details.request_change(actor=administrator(company.code), company=company, iban=cast.invented_iban(78))
    details.approve_change(actor=SYSTEM, change=change)
    return batch


def _reserve_unit():
    return ReserveUnit.objects.get(unit__code="HIDRB01")


def _gate_sent_to_a_platform():
    unit, hour = _reserve_unit(), reserves.open_hours()[2]
    planning.change_terms(actor=SYSTEM, terms=Terms(uses_platform=True))
    gates.offer(unit, gates.proposal(unit, "a", 5, 50, hour=hour), programme=10, hour=hour)
    gates.need(5, hour=hour)
    return gates.run_gate(hour=hour)


def _results(gate):
    start, bid = f"{gate.hour:%Y-%m-%dT%H:%MZ}", reserves.standing_bids(gate).get(reference="a").mrid
    rows = f"start;record;bid;border;mw;price\n{start};area;;;5;55\n{start};bid;{bid};;5;"
    return SimpleUploadedFile("resultados.csv", rows.encode())


def _limited_unit():
    span = {"start": clock.now(), "end": clock.now() + 5 * HOUR}
    planning.limit_for_security(actor=SYSTEM, provider=_reserve_unit(), most_mw=Decimal(20), **span, **REASON)
    return _reserve_unit()


def _unit_past_its_notice():
    providers.give_notice(actor=SYSTEM, provider=_reserve_unit(), until=clock.today() + DAY, **REASON)
    clock.move_to(clock.now() + 3 * DAY)
    return _reserve_unit()


def _calculated_advance():
    month = clock.today().replace(day=1)
    clock.move_to(at_local(add_months(month, 1), 12))
    run = runs.start_run(actor=SYSTEM, service="reserves", month=month, kind="advance")
    jobs.run_pending()
    return Run.objects.get(pk=run.pk)


def _undeliverable_mail():
    return Mail.objects.create(to="nadie@forj.example", subject="Aviso", state="failed", error="550 No such user")


def _failed_job():
    job = Job.objects.get(kind="metering.read", state="queued")
    Job.objects.filter(pk=job.pk).update(state="failed", message=verbatim("El disco está lleno."))
    return job


def _later_run(kind):
    return lambda run: Run.objects.filter(pk__gt=run.pk, month=run.month, kind=kind).exists()


def _live_order():
    clock.move_to(at_local(clock.today() + DAY, 22))
    return dispatch(actor=SYSTEM, needed_mw=Decimal(1), reason="Reserva baja")


def _voided_order():
    order = Dispatch.objects.earliest("pk")
    voiding.void(actor=SYSTEM, activations=order.activations.all(), reason="Por error")
    return order


def _awaits_approval(act):
    return lambda row: Approval.objects.filter(act=act, state="waiting").exists()


_EVERY_UNIT = REASON | {"activations": lambda row: list(row.activations.values_list("pk", flat=True))}

TASKS = {  # a typed value may be a function of the row
    "activations/dispatch/<pk>/call-off/": Task(_live_order, lambda row: row.activations.get().withdrawn, _EVERY_UNIT),
    "activations/dispatch/<pk>/restore/": Task(_voided_order, _awaits_approval("activation.restore"), _EVERY_UNIT),
    "alerts/webhook/<pk>/renew-secret/": Task(
        _gateway, lambda row: AuditEntry.objects.filter(action="webhook.renew_secret", subject_id=row.pk).exists()
    ),
    "alerts/alert/<pk>/take-back/": Task(_acknowledged_by_phone, lambda row: row.acknowledged_at is None),
    "alerts/webhook/<pk>/remove/": Task(_gateway, _in("removed")),
    "adoption/adoption/<pk>/shadow/": Task(_adopted, lambda row: Job.objects.filter(kind="adoption.shadow").exists()),
    "adoption/adoption/<pk>/allowance/": Task(
        _adopted,
        lambda row: Approval.objects.filter(act="adoption.allowance").exists(),
        REASON | {"unit": lambda row: row.units.first().pk, "unmet_mwh": "5"},
    ),
    "adoption/adoption/<pk>/undo/": Task(
        _adopted, lambda row: Approval.objects.filter(act="adoption.undo").exists(), REASON
    ),
    "auctions/auction/<pk>/annul/": Task(
        _annulment_asked,
        lambda row: not standing(row.offers.all()).exists(),
        {"offer_id": lambda row: row.offers.get().pk},
    ),
    "auctions/auction/<pk>/amend/": Task(_coming_auction, lambda row: row.name == "Otra", REASON | {"name": "Otra"}),
    "participants/company/<pk>/lift/": Task(_suspended_company, lambda row: row.suspended_at is None, REASON),
    "participants/user/<pk>/reset-second-factor/": Task(
        _with_a_second_factor, lambda row: not row.authenticator_set.exists(), REASON
    ),
    "auctions/auction/<pk>/clear/": Task(_closed_auction, _in("provisional")),
    "auctions/auction/<pk>/finalise/": Task(_cleared_auction, _in("final")),
    "auctions/auction/<pk>/clear-again/": Task(_cleared_auction, _awaits_approval("auction.clear_again"), REASON),
    "delivery/request/<pk>/cancel/": Task(_approved_toll, _in("cancelled"), REASON),
    "delivery/transfer/<pk>/cancel/": Task(_approved_transfer, _in("cancelled"), REASON),
    "register/unit/<pk>/stay/": Task(_leaving_unit, _in("qualified"), REASON),
    "delivery/transfer/<pk>/approve/": Task(_agreed_transfer, _in("approved")),
    "grounds/proceeding/<pk>/regulator/": Task(_unremedied_notice, lambda row: row.regulator_told_on == clock.today()),
    "grounds/proceeding/<pk>/disqualify/": Task(_unremedied_notice, _in("disqualified"), REASON),
    "interruptibility/season/<pk>/correct/": Task(_called_season, lambda row: row.name == "Otra", {"name": "Otra"}),
    "interruptibility/season/<pk>/publish/": Task(lambda: _half_awarded_supply().season, _in("awarded")),
    "interruptibility/provider/<pk>/pmax/": Task(_pmax_asked, lambda row: row.pmax_mw == 12, REASON | {"accept": "1"}),
    "interruptibility/provider/<pk>/resolution/": Task(
        _excluded_supply, lambda row: row.exclusions.get().resolution == "R-1", {"resolution": "R-1"}
    ),
    "metering/upload/<pk>/restore/": Task(_revoked_upload, decisions.is_restored, REASON),
    "payments/batch/<pk>/paid/": Task(_prepared_batch, _in("paid")),
    "payments/batch/<pk>/confirm/": Task(_batch_with_an_old_account, _awaits_approval("batch.confirm"), REASON),
    "payments/batch/<pk>/cancel/": Task(_prepared_batch, _in("cancelled"), REASON),
    "reserves/gate/<pk>/results/": Task(
        _gate_sent_to_a_platform, lambda row: gates.activated(row) == [("a", 5, 55)], {"file": _results}
    ),
    "reserves/provider/<pk>/lift/": Task(
        _limited_unit,
        lambda row: row.security_limits.latest("pk").lifted_at,
        {"limits": lambda row: row.security_limits.latest("pk").pk},
    ),
    "reserves/provider/<pk>/close-notice/": Task(
        _unit_past_its_notice, lambda row: row.is_qualified and not row.notice_until
    ),
    "reserves/provider/<pk>/withdraw/": Task(_unit_past_its_notice, lambda row: not row.is_qualified, REASON),
    "runs/run/<pk>/publish/": Task(_calculated_advance, _in("published")),
    "runs/run/<pk>/redo/": Task(_calculated_advance, _later_run("advance")),
    "runs/run/<pk>/discard/": Task(_calculated_advance, _in("discarded")),
    "foundation/mail/<pk>/resend/": Task(_undeliverable_mail, _in("waiting")),
    "foundation/job/<pk>/retry/": Task(
        _failed_job, lambda row: Job.objects.filter(kind=row.kind, key=row.key, state="queued").exists()
    ),
}
DOWNLOADS = {"adoption/adoption/<pk>/entries/": _shadow_run, "reserves/gate/<pk>/blank/": _gate_sent_to_a_platform}
