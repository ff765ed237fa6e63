"""One person, several companies."""

import re
from importlib import import_module

import lxml.html
import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.apps import apps
from django.test import Client

from market.alerts.operations import send_test
from market.credentials import leaving
from market.credentials.models import Token
from market.credentials.queries import active
from market.foundation.access import Role
from market.foundation.errors import NotFound, Refused
from market.foundation.models import AuditEntry, Mail
from market.foundation.text import Text
from market.participants import notices, operations, queries
from market.participants.models import Company, User
from market.recovery import people
from tests.builders import api, participants
from tests.builders.participants import PASSWORD, company_of, user_of
from tests.builders.register import qualified_unit

pytestmark = pytest.mark.django_db


@pytest.fixture
def both():
    """Ana administers FORJ, where her account is, and CEME, which has another administrator."""
    at_forj, ceme = participants.company("FORJ"), participants.company("CEME")
    return at_forj, participants.seat(ceme, at_forj, Role.ADMINISTRATOR), ceme


def opened(client, path):
    (form,) = lxml.html.fromstring(client.get(path).text).xpath("//main//form[@method='post']")
    return dict(form.form_values())


def heading(client):
    return lxml.html.fromstring(client.get("/company/").text).xpath("string(//h1/text())").strip()


def sign_in(email, password=PASSWORD, then="/"):
    client = Client()
    return client, client.post("/account/login/", {"login": email, "password": password, "next": then})


def test_an_invitation_to_a_known_address_is_accepted_by_signing_in_and_tells_its_sender_nothing(client_of):
    ana, ceme = participants.company("FORJ"), participants.company("CEME")
    known, new = (
        f"/invitation/{operations.invite(actor=ceme, email=email, role=Role.VIEWER)}/"
        for email in (ana.name, "new@forj.example")
    )

    def words(path, email):
        return lxml.html.fromstring(Client().get(path).text).text_content().replace(email, "")

    assert words(known, ana.name) == words(new, "new@forj.example")
    assert Client().post(known, {"name": "Mallory", "password": "another long password"}).context["form"].errors
    client_of(ceme).post(known)
    assert User.objects.count() == 2 and user_of(ana).check_password(PASSWORD)

    client, answer = sign_in(ana.name, then=known)
    client.post(answer.url)
    assert heading(client) == "Test company CEME" and client.get("/company/invite/").status_code == 403
    client.post("/switch/", {"to": ana.user_id})
    assert heading(client) == "Test company FORJ" and client.get("/company/invite/").status_code == 200
    assert client.post("/switch/", {"to": ceme.user_id}).status_code == 404
    assert not any("FORJ" in client_of(ceme).get(path).text for path in ("/company/", "/audit/", "/notices/"))


def test_a_form_opened_under_one_company_cannot_be_sent_under_another(both, client_of):
    at_forj, at_ceme, _ = both
    client, path, typed = client_of(at_forj), "/company/billing-email/", {"billing_email": "new@forj.example"}
    form = opened(client, path) | typed
    client.post("/switch/", {"to": at_ceme.user_id})
    for sent in (form, typed):  # the second was opened before she had two
        answer = client.post(path, sent)
        assert answer.status_code == 409 and "Switch to Test company FORJ" in answer.text
    answer = client.post("/alerts/1/acknowledge/", form, headers={"Referer": "http://testserver/alerts/?a=1"})
    assert answer.context["address"] == "/alerts/?a=1"
    assert not Company.objects.filter(**typed).exists()

    of_ceme = opened(client, path) | typed
    client.post("/switch/", {"to": at_forj.user_id})
    assert (client.post(path, of_ceme).status_code, client.post(path, form).status_code) == (409, 302)
    assert Company.objects.get(**typed).code == "FORJ"


def test_a_link_a_page_or_an_alert_of_another_company_offers_the_switch(both, client_of):
    at_forj, at_ceme, ceme = both
    client, offer = client_of(at_forj), "Switch to Test company CEME"
    notices.tell_company(ceme.company_id, Text("Saved."), path="/tokens/")
    mail = Mail.objects.get(to=at_forj.name, subject="[Test company CEME] Saved.")
    link = re.search(r"/tokens/\S+", mail.body)[0]
    assert offer in client.get(link).text and offer not in client.get("/tokens/").text
    assert "Saved." not in client.get("/notices/").text

    alert = send_test(actor=ceme, unit=qualified_unit(ceme, 5))
    assert str(alert.subject) in client.get("/tokens/").text
    missing = client.get(f"/company/people/{ceme.user_id}/")
    assert missing.status_code == 404 and "may belong to another of your companies" in missing.text
    client.post("/switch/", {"to": at_ceme.user_id})
    assert client.get(link).url == "/tokens/"
    assert b"CEME" in Client().get(f"/calendar/{user_of(at_ceme).feed_token}.ics").content


def test_who_leaves_one_company_keeps_the_other_and_the_account(both, client_of):
    at_forj, at_ceme, ceme = both
    client, stays = client_of(at_forj), participants.colleague(at_forj, Role.ADMINISTRATOR)
    stale = opened(client, "/company/invite/") | {"email": "x@forj.example", "role": "viewer"}
    for seat in (at_forj, at_ceme):
        api.token(seat, "bids")
        operations.invite(actor=seat, email="friend@else.example", role=Role.VIEWER)
    removal = {"user": user_of(at_forj), "role": Role.ADMINISTRATOR, "is_active": False}
    with pytest.raises(NotFound):
        operations.change_access(actor=ceme, **removal)
    operations.change_access(actor=stays, **removal)
    leaving.catch_up()

    left = [*active(Token.objects.all()), *queries.open_invitations()]
    assert [row.company.code for row in left] == ["CEME", "CEME"]
    assert client.post("/company/invite/", stale).status_code == 409
    assert client.post("/switch/", {"to": at_forj.user_id}).status_code == 404
    assert heading(client) == heading(sign_in(at_forj.name)[0]) == "Test company CEME"
    Client().post("/account/password/reset/", {"email": at_forj.name})
    assert Mail.objects.filter(body__contains="/password/reset/key/").count() == 1


def test_someone_removed_everywhere_signs_in_only_to_accept_an_invitation():
    forj, ceme = participants.company("FORJ"), participants.company("CEME")
    gone = participants.colleague(forj, Role.TRADER)
    operations.change_access(actor=forj, user=user_of(gone), role=Role.TRADER, is_active=False)
    assert sign_in(gone.name)[1].url == "/account/inactive/"

    token = operations.invite(actor=ceme, email=gone.name, role=Role.TRADER)
    client, _ = sign_in(gone.name)
    assert {client.get(path).url for path in ("/", "/company/", "/notices/")} == {"/account/inactive/"}
    client.post(f"/invitation/{token}/")
    assert heading(client) == "Test company CEME"


def test_the_operators_staff_take_no_seat_in_a_company_nor_the_reverse(operator):
    forj = participants.company()
    for inviter, person, role in ((forj, operator, Role.VIEWER), (operator, forj, Role.AUDITOR)):
        with pytest.raises(Refused, match="both for the operator"):
            participants.seat(inviter, person, role)


def test_one_second_factor_guards_every_seat_and_each_company_hears_of_its_reset(both, operator, client_of):
    at_forj, at_ceme, ceme = both
    TOTP.activate(user_of(at_forj), generate_totp_secret())
    assert sign_in(at_forj.name)[1].url == "/account/second-factor/authenticate/"
    assert "Test company FORJ" in client_of(operator).get(f"/admin/participants/company/{ceme.company_id}/change/").text

    people.reset_second_factor(actor=operator, user=user_of(at_ceme), reason="Lost")
    entries = AuditEntry.objects.filter(action="person.reset_second_factor")
    assert {entry.company.code for entry in entries} == {"FORJ", "CEME"} and not people.has_second_factor(
        user_of(at_forj)
    )
    assert Mail.objects.filter(to=ceme.name, subject__contains="second factor").exists()


def test_someone_with_an_account_applies_for_another_company_only_once_signed_in(operator, client_of):
    refused, ceme = participants.applicant("FORJ"), participants.company("CEME")
    operations.refuse(actor=operator, company=company_of(refused), reason="Wrong address")
    participants.seat(ceme, refused, Role.VIEWER)
    with pytest.raises(Refused, match="already exists"):
        participants.applicant("FORJ")

    client = client_of(refused)
    assert heading(client) == "Test company CEME"
    client.post("/apply/", vars(participants.details("QUIM")))
    assert heading(client) == "Test company QUIM" and queries.seats(refused.name).count() == 3


def test_a_session_from_before_seats_outlives_the_upgrade():
    client = Client()
    client.force_login(user_of(participants.company("FORJ")), "allauth.account.auth_backends.AuthenticationBackend")
    assert client.get("/company/").status_code == 302
    import_module("market.participants.migrations.0005_keep_sessions").keep_sessions(apps, None)
    assert client.get("/company/").status_code == 200
