"""INV-6: a company's bank and tax data change only with the operator's approval."""

from market.approvals.acts import four_eyes
from market.approvals.operations import lapse
from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import checked_fields
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.participants.models import Company
from settlement.payments import effects
from settlement.payments.models import DetailsChange

FIELDS = ("name", "nif", "address", "postcode", "city", "province", "iban")


@operation
def request_change(*, actor: Actor, company: Company, **values: str) -> DetailsChange:
    """Asks the operator to change any of `FIELDS`, and warns the company's administrators.

    Refuses an unknown or malformed field, data that are already on record, and a request while another is open.
    """
    require(actor, Permission.FINANCE, company.pk)
    audit.lock(company)
    if unknown := sorted(values.keys() - set(FIELDS)):
        raise Refused(Text("“{name}” is not among the bank and tax data.", name=unknown[0]))
    checks = {"nif": identifiers.nif, "iban": identifiers.sepa_iban, "postcode": identifiers.postcode}
    clean = checked_fields(Company, values, checks)
    after = {name: value for name, value in clean.items() if value != getattr(company, name)}
    if not after:
        raise Refused(Text("These are the data already on record."))
    if DetailsChange.objects.filter(company=company, state=DetailsChange.State.REQUESTED).exists():
        raise Refused(Text("An earlier change still awaits approval. Withdraw it first."))
    before = {name: getattr(company, name) for name in after}
    change = DetailsChange.objects.create(company=company, before=before, after=after, requested_by=actor.name)
    audit.record(actor, "details.request", change, company_id=company.pk, before=before, after=after)
    warning = Text("{who} asked for it. If you did not expect this, withdraw the request.", who=actor.name)
    _tell_administrators(change, Text("A change of your bank or tax data has been requested"), warning)
    subject = Text("{company} asks to change its bank or tax data", company=company.name)
    notices.tell_operator(subject, who=Permission.BILL, path=f"/admin/payments/detailschange/{change.pk}/change/")
    return change


@operation
def withdraw_change(*, actor: Actor, change: DetailsChange) -> None:
    """The company takes back its request. Refuses one already decided or withdrawn."""
    require(actor, Permission.FINANCE, change.company_id)
    _close(actor, change, "details.withdraw", DetailsChange.State.WITHDRAWN)
    lapse(actor, change)


def _changes_account(change: DetailsChange) -> bool:
    return "iban" in change.after


@operation
@four_eyes("details.approve", Text("A change of IBAN"), Permission.BILL, effects.of_new_account, _changes_account)
def approve_change(*, actor: Actor, change: DetailsChange) -> None:
    """Puts the requested data on the company's record, and tells its administrators.

    Refuses a request already decided or withdrawn, and a NIF that another company has.
    """
    require(actor, Permission.BILL)
    company = change.company
    audit.lock(company)
    _close(actor, change, "details.approve", DetailsChange.State.APPROVED)
    others = Company.objects.exclude(pk=company.pk).exclude(state=Company.State.REFUSED)
    if "nif" in change.after and others.filter(nif=change.after["nif"]).exists():
        raise Refused(Text("Another company has this NIF."))
    audit.update(actor, "company.details", company, company_id=company.pk, **change.after)
    account = Text("Payments go to the account that ends in {ending}.", ending=company.iban[-4:])
    _tell_administrators(change, Text("Your bank or tax data have been changed"), account)


@operation
def refuse_change(*, actor: Actor, change: DetailsChange, reason: str) -> None:
    """Turns down a request, and tells the company why.

    Refuses a blank reason, and a request already decided or withdrawn.
    """
    require(actor, Permission.BILL)
    if not reason.strip():
        raise Refused(Text("Say why the change is refused."), field="reason")
    _close(actor, change, "details.refuse", DetailsChange.State.REFUSED, reason.strip())
    lapse(actor, change)
    _tell_administrators(change, Text("The change of your bank or tax data has been refused"), verbatim(reason))


def _close(actor: Actor, change: DetailsChange, action: str, state: str, reason: str = "") -> None:
    audit.lock(change)
    if not change.is_open:
        raise Refused(Text("This change has already been decided or withdrawn."))
    audit.update(
        actor, action, change, company_id=change.company_id, state=state, reason=reason, decided_at=clock.now()
    )


def _tell_administrators(change: DetailsChange, subject: Text, body: Text) -> None:
    notices.tell_company(change.company_id, subject, body, who=Permission.ADMINISTER, path="/billing/")
