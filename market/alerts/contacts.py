"""Keeping the people whom alerts reach."""

from collections.abc import Iterator, Sequence
from typing import Any

from market.alerts import rules
from market.alerts.models import Contact
from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import is_email
from market.foundation.errors import Problem, Refused
from market.foundation.text import LANGUAGES, Text
from market.register.queries import supply_points

_STATED = ("name", "cups", "phones", "emails", "language")


@operation
def save_contact(
    *,
    actor: Actor,
    name: str,
    phones: Sequence[str],
    emails: Sequence[str],
    cups: str = "",
    language: str = "es",
    contact: Contact | None = None,
) -> Contact:
    """Adds a contact for alerts, or changes `contact`. With a CUPS it is that site's, and gets only its unit's alerts.

    Refuses a faulty name, phone, email or language, and a CUPS that none of the company's units has held.
    """
    require(actor, Permission.TRADE, contact.company_id if contact else None)
    problems = [*rules.phone_faults(phones), *_email_faults(emails)]
    if not 0 < len(name.strip()) <= 120:
        problems.append(Problem(Text("Give a name of up to 120 characters."), field="name"))
    if language not in LANGUAGES:
        problems.append(Problem(Text("The language is “es” or “en”."), field="language"))
    try:
        cups = _own_supply(actor, cups) if cups.strip() else ""
    except Refused as refusal:
        problems += [Problem(problem.message, field="cups") for problem in refusal.problems]
    if problems:
        raise Refused(*problems)
    values: dict[str, Any] = {
        "name": name.strip(),
        "cups": cups,
        "phones": list(dict.fromkeys(map(identifiers.phone, phones))),
        "emails": list(dict.fromkeys(email.strip().lower() for email in emails)),
        "language": language,
    }
    if contact is None:
        contact = Contact.objects.create(company_id=actor.own_company_id, **values)
        audit.record(actor, "contact.add", contact, company_id=contact.company_id, after=values)
    else:
        audit.update(actor, "contact.change", contact, company_id=contact.company_id, **values)
    return contact


@operation
def remove_contact(*, actor: Actor, contact: Contact) -> None:
    """Deletes a contact, who gets no later alert. Refuses anyone who cannot trade for its company."""
    require(actor, Permission.TRADE, contact.company_id)
    before = {name: getattr(contact, name) for name in _STATED}
    audit.record(actor, "contact.remove", contact, company_id=contact.company_id, before=before)
    contact.delete()


def _own_supply(actor: Actor, typed: str) -> str:
    cups = identifiers.cups(typed)[:20]
    if not supply_points(actor).filter(cups=cups).exists():
        raise Refused(Text("None of your units has this supply point."))
    return cups


def _email_faults(emails: Sequence[str]) -> Iterator[Problem]:
    if not 1 <= len(emails) <= rules.MOST_EMAILS:
        yield Problem(Text("Give from one to {most} emails.", most=rules.MOST_EMAILS), field="emails")
    for email in emails:
        if not is_email(email.strip()):
            yield Problem(Text("“{value}” is not an email address.", value=email[:80]), field="emails")
