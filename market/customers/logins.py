"""A customer's logins. The operator reads the audit log, so its entries name a customer by number alone."""

from market.customers.models import Customer
from market.customers.operations import require_own
from market.foundation import audit
from market.foundation.access import Actor, Permission, Role
from market.foundation.audit import operation
from market.foundation.checks import is_email
from market.foundation.errors import NotFound, Refused
from market.foundation.text import Text
from market.participants.models import User
from market.participants.operations import send_invitation


@operation
def invite(*, actor: Actor, customer: Customer, email: str) -> str:
    """Emails an invitation to one of a customer's people, and returns the link's token.

    Refuses anyone but the retailer's administrators, and someone who already has this customer's login.
    """
    require_own(actor, Permission.ADMINISTER, customer.company_id)
    email = email.strip().lower()
    if not is_email(email):
        raise Refused(Text("“{email}” is not an email address.", email=email[:80]), field="email")
    if customer.logins.filter(email=email, is_active=True).exists():
        raise Refused(Text("This person already has a login for this customer."), field="email")
    return send_invitation(actor, customer.company_id, email, Role.CUSTOMER, customer.pk)


@operation
def withdraw(*, actor: Actor, login: User) -> None:
    """Ends a login at once. A new invitation gives it back. Refuses one that has already ended.

    An account that has no other seat is deleted, so its owner starts again with a new password.
    """
    if login.customer is None:
        raise NotFound
    require_own(actor, Permission.ADMINISTER, login.customer.company_id)
    seats = list(User.objects.select_for_update().filter(email=login.email).order_by("pk"))
    if not any(seat == login and seat.is_active for seat in seats):
        raise Refused(Text("This login has already been withdrawn."))
    audit.update(actor, "person.withdraw", login, company_id=login.customer.company_id, is_active=False)
    if len(seats) == 1:
        seats[0].delete()
