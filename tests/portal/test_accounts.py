import re
import time

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from django.core.cache import cache
from django.test import Client

from market.foundation.access import Role
from market.foundation.models import Mail
from market.participants.models import User
from tests.builders import participants
from tests.builders.participants import PASSWORD

pytestmark = pytest.mark.django_db


def sign_in(actor, password=PASSWORD):
    client = Client()
    response = client.post("/account/login/", {"login": actor.name.upper(), "password": password}, follow=True)
    return client, response


def landed(response):
    return response.request["PATH_INFO"]


def code_of(secret):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30))


@pytest.mark.parametrize("role", [Role.OPERATOR, Role.OPERATOR_FINANCE])
def test_staff_reach_the_admin_only_with_a_second_factor(settings, role):
    settings.STAFF_NEED_SECOND_FACTOR = True
    staff = participants.staff(role)
    client, response = sign_in(staff)
    response = client.post(f"{landed(response)}?next=/admin/", {"password": PASSWORD}, follow=True)  # asked again
    assert landed(response) == landed(client.get("/admin/", follow=True)) == "/account/second-factor/totp/activate/"
    client.post(landed(response), {"code": code_of(client.session["mfa.totp.secret"])})
    assert client.get("/admin/").status_code == 200

    client, response = sign_in(staff)
    assert landed(response) == "/account/second-factor/authenticate/"
    client.post("/admin/login/", {"username": staff.name, "password": PASSWORD})
    assert landed(client.get("/admin/", follow=True)) == "/account/second-factor/authenticate/"

    recovery = Authenticator.objects.get(type=Authenticator.Type.RECOVERY_CODES).wrap().get_unused_codes()[0]
    assert landed(client.post(landed(response), {"code": recovery}, follow=True)) == "/admin/"


def test_repeated_wrong_passwords_lock_the_login_for_a_while():
    actor = participants.company()
    assert "_auth_user_id" in sign_in(actor)[0].session
    for _ in range(5):
        sign_in(actor, "wrong")
    assert "_auth_user_id" not in sign_in(actor)[0].session


def test_failed_sign_ins_elsewhere_free_neither_a_used_code_nor_a_locked_login():
    locked, careful = participants.company("FORJ"), participants.company("CEME")
    secret = generate_totp_secret()
    TOTP.activate(participants.user_of(careful), secret)
    code = code_of(secret)

    def enters_with_the_code():
        client, response = sign_in(careful)
        client.post(landed(response), {"code": code})
        return "_auth_user_id" in client.session

    assert enters_with_the_code()
    for _ in range(5):
        sign_in(locked, "wrong")
    cache.set("expired", 1, -5)
    cache.set_many({f"failure-elsewhere-{number}": 1 for number in range(320)})
    assert "_auth_user_id" not in sign_in(locked)[0].session
    assert not enters_with_the_code()
    assert not cache.delete("expired")


def test_a_password_is_reset_by_a_link_in_an_email(client):
    actor = participants.company()
    client.post("/account/password/reset/", {"email": actor.name})
    link = re.search(r"/account/password/reset/key/\S+", Mail.objects.filter(to=actor.name).first().body)[0]
    client.post(client.get(link).url, {"password1": "a new long password", "password2": "a new long password"})
    assert User.objects.get(email=actor.name).check_password("a new long password")


def test_a_person_without_access_cannot_sign_in():
    actor = participants.company()
    User.objects.update(is_active=False)
    assert "_auth_user_id" not in sign_in(actor)[0].session


def test_an_application_keeps_the_input_and_shows_each_error_by_its_field(client):
    participants.company("FORJ")
    typed = vars(participants.details("forj")) | {"person": "Eva", "email": "eva@new.example", "password": PASSWORD}
    form = client.post("/apply/", typed).context["form"]
    assert (list(form.errors), form["person"].value()) == (["code"], "Eva")
    spaced = {"code": "nuev", "iban": typed["iban"].lower().replace("9999", " 9999 ")}
    assert client.post("/apply/", typed | spaced).url == "/"
    assert User.objects.get(email="eva@new.example").company.iban == typed["iban"]


def test_pages_are_spanish_until_english_is_chosen_and_load_nothing_from_elsewhere(client):
    response = client.get("/", headers={"Accept-Language": "en"})
    assert "Iniciar sesión" in response.text
    assert "default-src 'self'" in response["Content-Security-Policy"]
    assert client.post("/language/", {"language": "en", "next": "//elsewhere.example/"}).url == "/"
    assert "Sign in" in client.get("/").text


def test_demo_logins_are_shown_only_where_the_demo_was_loaded(client):
    assert client.get("/demo/").status_code == 404
    assert "demo" not in client.get("/account/login/").text.lower()
