"""Who gets a unit's alert."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import datetime, timedelta

from django.db.models import Q

from market.alerts.models import Alert, Contact, Delivery, Webhook
from market.customers.models import Contract
from market.customers.queries import active_logins, contracts_on
from market.foundation.access import Permission
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from market.participants.models import User
from market.register.models import Unit
from market.register.queries import supplies_held

Channel = Delivery.Channel
Logins = Mapping[int | None, list[User]]  # by customer
# By service, the CUPS that an order to a unit concerns, where they are not all that it holds.
SUPPLIES_CALLED: dict[str, Callable[[Unit, datetime], set[str]]] = {}


class AddressBook:
    """The people, contacts and approved webhooks of some companies, read at once."""

    def __init__(self, company_ids: Collection[int]) -> None:
        self._people: dict[int | None, list[User]] = defaultdict(list)
        self.contacts: dict[int, list[Contact]] = defaultdict(list)
        for user in User.objects.filter(company__in=company_ids, is_active=True).select_related("company"):
            self._people[user.company_id].append(user)
        for contact in Contact.objects.filter(company__in=company_ids):
            self.contacts[contact.company_id].append(contact)
        self.contracts = contracts_on(company_ids, clock.today())
        self.logins: dict[int | None, list[User]] = defaultdict(list)
        for login in active_logins().filter(customer__company__in=company_ids):
            self.logins[login.customer_id].append(login)
        theirs_or_the_operators = Q(company__in=company_ids) | Q(company=None)
        self._webhooks = list(Webhook.objects.filter(theirs_or_the_operators, state=Webhook.State.APPROVED))

    def people(self, company_id: int, permission: Permission) -> list[User]:
        return [user for user in self._people[company_id] if permission in user.granted]

    def webhooks(self, company_id: int) -> list[Webhook]:
        return [webhook for webhook in self._webhooks if webhook.company_id in (company_id, None)]


def deliveries(alert: Alert, book: AddressBook | None = None) -> list[Delivery]:
    """One for each address, however many contacts share it."""
    found: dict[tuple[str, str, int | None], Delivery] = {}
    for delivery in _all(alert, book or AddressBook([alert.unit.company_id])):
        delivery.alert = alert
        if delivery.channel in (Channel.EMAIL, Channel.WEBHOOK):
            delivery.next_try_at = alert.raised_at
        found.setdefault((delivery.channel, delivery.address.lower(), delivery.webhook_id), delivery)
    return list(found.values())


def _all(alert: Alert, book: AddressBook) -> Iterator[Delivery]:
    company = alert.unit.company
    yield Delivery(channel=Channel.PORTAL, name=company.name, attempts=1, delivered_at=alert.raised_at)
    for webhook in book.webhooks(company.pk):
        yield Delivery(channel=Channel.WEBHOOK, name=webhook.name, webhook=webhook)
    for user in book.people(company.pk, Permission.TRADE):
        yield Delivery(channel=Channel.EMAIL, name=user.name, address=user.email, language=user.language)
    for contact in _concerned(alert, book.contacts[company.pk]):
        who = {"name": contact.name, "language": contact.language, "for_site": bool(contact.cups)}
        yield from (Delivery(channel=Channel.EMAIL, address=email, **who) for email in contact.emails)
        yield from (Delivery(channel=Channel.PHONE, address=phone, **who) for phone in contact.phones)
    yield from to_customers(alert, book.contracts[company.pk], book.logins)


def to_customers(alert: Alert, contracts: Mapping[str, Contract], logins: Logins | None = None) -> Iterator[Delivery]:
    """The logins and site contacts of a retailer's customers, each named by its CUPS, which the operator knows.

    Only a service that is in `SUPPLIES_CALLED` has such sites.
    """
    unit, now, called = alert.unit, alert.raised_at, SUPPLIES_CALLED.get(alert.unit.service)
    logins = logins or {}
    reached = {
        cups: row
        for cups, row in contracts.items()
        if row.alert_emails or row.alert_phones or row.customer_id in logins
    }
    if not reached or called is None:
        return
    held = supplies_held(unit, now, now + QUARTER).values_list("cups", flat=True)
    for cups in sorted(reached.keys() & (held if alert.set_point is None else called(unit, now))):
        who = {"name": cups, "for_site": True, "confidential": True}
        for login in logins.get(reached[cups].customer_id, ()):
            yield Delivery(channel=Channel.EMAIL, address=login.email, language=login.language, **who)
        yield from (Delivery(channel=Channel.EMAIL, address=email, **who) for email in reached[cups].alert_emails)
        yield from (Delivery(channel=Channel.PHONE, address=phone, **who) for phone in reached[cups].alert_phones)


def _concerned(alert: Alert, contacts: list[Contact]) -> list[Contact]:
    """The provider's, then those of the unit's sites."""
    unit, now = alert.unit, alert.raised_at
    if any(contact.cups for contact in contacts):
        of_contacts = Contact.objects.filter(company=unit.company_id).values("cups")
        supplies = supplies_held(unit, now, now + timedelta(seconds=1)).filter(cups__in=of_contacts)
        held = {"", *supplies.values_list("cups", flat=True)}
        contacts = [contact for contact in contacts if contact.cups in held]
    if unit.service not in SUPPLIES_CALLED or alert.set_point is None or not any(contact.cups for contact in contacts):
        return contacts
    called = SUPPLIES_CALLED[unit.service](unit, now)
    return [contact for contact in contacts if not contact.cups or contact.cups in called]
