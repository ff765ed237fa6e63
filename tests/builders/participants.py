"""Each returns an `Actor`. Their people read English."""

from market.foundation.access import SYSTEM, Role
from market.participants import operations
from market.participants.models import Company, User
from market.participants.rules import CompanyDetails
from portal.demo.cast import invented_iban, invented_nif

PASSWORD = "a long test password"


def user_of(actor):
    return User.objects.get(pk=actor.user_id)


def company_of(actor):
    return Company.objects.get(pk=actor.company_id)


def staff(role=Role.OPERATOR):
    email = f"{role}@operator.example"
    user = User.objects.filter(email=email).first()
    user = user or operations.add_staff(actor=SYSTEM, name=str(role), email=email, role=role, password=PASSWORD)
    return user.as_actor("admin")


def details(code="FORJ", **changes):
    number = Company.objects.count() + 1
    values = {
        "name": f"Test company {code}",
        "nif": invented_nif(number),
        "kind": Company.Kind.DIRECT_CONSUMER,
        "code": code,
        "address": "Calle de Prueba, 1",
        "postcode": "28001",
        "city": "Madrid",
        "province": "Madrid",
        "billing_email": f"invoices@{code.lower()}.example",
        "iban": invented_iban(number),
    }
    return CompanyDetails(**(values | changes))


def applicant(code="FORJ", **changes):
    email = f"administrator@{code.lower()}.example"
    return operations.apply(details=details(code, **changes), person="Ana", email=email, password=PASSWORD).as_actor()


def company(code="FORJ", **changes):
    """The administrator of a newly admitted company."""
    actor = applicant(code, **changes)
    operations.admit(actor=SYSTEM, company=company_of(actor))
    return user_of(actor).as_actor()


def seat(administrator, person, role):
    """A further seat of someone who has an account."""
    token = operations.invite(actor=administrator, email=person.name, role=role)
    return operations.join(person=user_of(person), token=token).as_actor()


def colleague(administrator, role):
    email = f"{role}-colleague@{administrator.name.partition('@')[2]}"
    token = operations.invite(actor=administrator, email=email, role=role)
    return operations.accept_invitation(token=token, name=str(role), password=PASSWORD).as_actor()
