from datetime import timedelta

import pytest

from market.foundation.access import Permission, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from market.participants import notices, operations
from market.participants.models import Company
from tests.builders import participants
from tests.builders.participants import PASSWORD, company_of, user_of

pytestmark = pytest.mark.django_db


def test_an_applicant_can_do_nothing_until_admitted(operator):
    applicant = participants.applicant()
    assert applicant.permissions == frozenset()
    with pytest.raises(NotAllowed):
        operations.admit(actor=applicant, company=company_of(applicant))
    operations.admit(actor=operator, company=company_of(applicant))
    assert user_of(applicant).as_actor().can(Permission.TRADE)
    assert Mail.objects.get(to=applicant.name).subject == "Test company FORJ has been admitted"
    with pytest.raises(Refused, match="already been decided"):
        operations.refuse(actor=operator, company=company_of(applicant), reason="Late")


def test_every_fault_of_an_application_is_named_at_once_and_nothing_is_stored():
    with pytest.raises(Refused) as refusal:
        participants.applicant("AÑIL", nif="B00000019", postcode="280", iban="")
    assert {problem.field for problem in refusal.value.problems} == {"nif", "code", "postcode", "iban"}
    assert not Company.objects.exists()


def test_a_nif_and_a_code_belong_to_one_company():
    first = company_of(participants.company("FORJ"))
    with pytest.raises(Refused) as refusal:
        participants.applicant("forj", nif=f"es {first.nif.lower()}")
    assert [problem.field for problem in refusal.value.problems] == ["nif", "code"]


def test_a_refused_applicant_may_apply_again_with_the_same_password(operator):
    applicant = participants.applicant()
    operations.refuse(actor=operator, company=company_of(applicant), reason="Wrong address")
    again = {"details": participants.details(), "person": "Ana", "email": applicant.name}
    with pytest.raises(Refused, match="already exists"):
        operations.apply(**again, password="another password")
    assert operations.apply(**again, password=PASSWORD).company.state == Company.State.APPLIED


@pytest.mark.parametrize(
    ("role", "may"),
    [
        (Role.VIEWER, set()),
        (Role.TRADER, {"trade", "send_data", "claim"}),
        (Role.FINANCE, {"finance", "claim"}),
        (Role.ADMINISTRATOR, {"trade", "send_data", "claim", "finance", "administer"}),
    ],
)
def test_an_invited_colleague_gets_the_role(role, may):
    administrator = participants.company()
    colleague = participants.colleague(administrator, role)
    assert (colleague.company_id, colleague.permissions) == (administrator.company_id, {"view", "read_invoices"} | may)


def test_a_company_cannot_invite_operator_staff_and_a_trader_cannot_invite():
    administrator = participants.company()
    with pytest.raises(Refused, match="role"):
        operations.invite(actor=administrator, email="x@forj.example", role=Role.OPERATOR)
    with pytest.raises(NotAllowed):
        operations.invite(
            actor=participants.colleague(administrator, Role.TRADER), email="x@forj.example", role="viewer"
        )


def test_an_invitation_works_once_and_for_a_week():
    administrator = participants.company()
    used, late = (operations.invite(actor=administrator, email=f"{n}@forj.example", role="viewer") for n in "ab")
    operations.accept_invitation(token=used, name="A", password=PASSWORD)
    with pytest.raises(Refused, match="already used"):
        operations.accept_invitation(token=used, name="A", password=PASSWORD)
    clock.move_to(clock.now() + timedelta(days=7))
    with pytest.raises(Refused, match="expired"):
        operations.accept_invitation(token=late, name="B", password=PASSWORD)


def test_the_last_administrator_stays_and_other_companies_people_are_out_of_reach():
    administrator, stranger = participants.company("FORJ"), participants.company("CEME")
    demote = {"user": user_of(administrator), "role": Role.VIEWER, "is_active": True}
    with pytest.raises(NotFound):
        operations.change_access(actor=stranger, **demote)
    with pytest.raises(Refused, match="Nobody else"):
        operations.change_access(actor=administrator, **demote)
    operations.change_access(actor=participants.colleague(administrator, Role.ADMINISTRATOR), **demote)
    assert not user_of(administrator).as_actor().can(Permission.ADMINISTER)


def test_a_distributors_people_are_found_by_what_they_may_do():
    grid = participants.company("REDA", kind=Company.Kind.DISTRIBUTOR)
    viewer, provider = participants.colleague(grid, Role.VIEWER), participants.company("FORJ")

    def found(actor, permission):
        return {user.pk for user in notices.people(actor.company_id, permission)}

    assert found(grid, Permission.DISTRIBUTE) == {grid.user_id, viewer.user_id}
    assert found(grid, Permission.ADMINISTER) == {grid.user_id}
    assert found(grid, Permission.TRADE) == found(provider, Permission.DISTRIBUTE) == set()


def test_an_application_is_not_refused_without_a_reason(operator):
    company = company_of(participants.applicant())
    with pytest.raises(Refused, match="Give the reason"):
        operations.refuse(actor=operator, company=company, reason=" ")
    assert Company.objects.get().state == Company.State.APPLIED
