"""Nobody becomes their own second person."""

import re

from django.test import Client

from market.approvals import operations
from market.approvals.models import Approval
from market.foundation.access import SYSTEM, Role
from market.foundation.models import Mail
from market.participants.models import Invitation
from market.participants.operations import invite as invite_on_the_server
from tests.builders import approvals, participants

NEW = "new@operator.example"


def invite(client, role="operator", email=NEW):
    return client.post("/admin/participants/user/invite/", {"email": email, "role": role})


def change(client, actor, role, is_active=True):
    client.post(f"/admin/participants/user/{actor.user_id}/access/", {"role": role, "is_active": is_active})
    user = participants.user_of(actor)
    return user.role, user.is_active


def shows_link(client, to):
    kept = Mail.objects.filter(to=to, body__regex="/invitation/|/reset/").first()
    return re.search(r"http\S+", kept.body)[0] in client.get(f"/admin/foundation/mail/{kept.pk}/change/").text


def test_an_approver_s_invitation_waits_and_its_sender_never_reads_the_link(db, client_of):
    first, second = approvals.four_eyes()
    assert "/invitation/" in invite(client_of(first), "dispatcher", "desk@operator.example").text

    invite(client_of(first))

    assert not Invitation.objects.filter(email=NEW) and not Mail.objects.filter(to=NEW)
    assert operations.approve(actor=second, approval=Approval.objects.get())
    assert not shows_link(client_of(first), NEW) and shows_link(client_of(second), NEW)
    invite_on_the_server(actor=SYSTEM, email="third@operator.example", role="operator")
    assert not shows_link(client_of(second), "third@operator.example")


def test_a_colleague_s_password_reset_is_not_shown(db, client_of):
    first, second = approvals.four_eyes()
    Client().post("/account/password/reset/", {"email": second.name})
    assert not shows_link(client_of(first), second.name)
    operations.switch(actor=SYSTEM, on=False, reason="A small site")
    assert shows_link(client_of(first), second.name)


def test_a_promotion_waits_and_putting_the_others_out_frees_nobody(db, client_of):
    first, second = approvals.four_eyes()
    client, dispatcher = client_of(first), participants.staff(Role.DISPATCHER)
    assert change(client, dispatcher, "operator_finance") == ("dispatcher", True)
    assert operations.approve(actor=second, approval=Approval.objects.get())
    assert participants.user_of(dispatcher).role == "operator_finance"

    assert change(client, second, "auditor") == ("operator", True)
    assert change(client, second, "operator", False) == ("operator", False)
    assert change(client, dispatcher, "operator_finance", False) == ("operator_finance", False)
    assert change(client, second, "operator") == ("operator", False)
    assert "add_operator" in client.get(invite(client).url).text and not Invitation.objects.exists()


def test_the_first_operator_invites_the_second(operator, client_of):
    operations.switch(actor=SYSTEM, on=True)
    assert "/invitation/" in invite(client_of(operator)).text
