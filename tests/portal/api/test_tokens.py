import re
from datetime import date, timedelta

import pytest

from market.credentials import operations
from market.credentials.models import Token
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import AuditEntry, Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.participants.models import Company
from portal.pages.tokens.agenda import todos
from tests.builders import api, participants
from tests.builders.api import Caller, problems

FORM = {"name": "SCADA", "scopes": ["data", "alerts"], "last_day": "2026-01-31", "control_centre": "on"}


def test_the_secret_is_shown_once_and_stored_nowhere(forj, client_of):
    browser = client_of(forj)
    secret = re.search(r"da_[\w-]{43}", browser.post("/tokens/new/", FORM).text)[0]

    own = Caller(secret).get("token/").json()
    assert (own["company"], own["scopes"], own["control_centre"]) == ("FORJ", ["alerts", "data"], "requested")
    assert own["expires_at"] == "2026-01-31T23:00:00Z"
    kept = [list(model.objects.values()) for model in (Token, AuditEntry, Mail)]
    assert secret not in browser.get("/tokens/").text + repr(kept)


def test_a_token_works_to_the_end_of_its_last_day(forj):
    caller = api.caller(forj, days=0)
    clock.move_to(at_local(clock.today(), 23, 59, 59))
    assert caller.get("units/").status_code == 200
    clock.move_to(clock.now() + timedelta(seconds=1))
    assert problems(caller.get("units/"), 401) == [("", "This token has expired or been revoked.")]


def test_only_its_own_administrator_revokes_it(forj, client_of):
    token, secret = api.token(forj)
    path = f"/tokens/{token.pk}/revoke/"
    assert client_of(participants.company("CEME")).post(path).status_code == 404
    assert client_of(participants.colleague(forj, Role.TRADER)).post(path).status_code == 403
    assert Caller(secret).get("units/").status_code == 200
    assert client_of(forj).post(path).status_code == 302
    assert Caller(secret).get("units/").status_code == 401


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer da_wrong", "Basic YTpi", "Bearer ñ"])
def test_without_a_known_token_the_answer_is_401(forj, client_of, header):
    response = client_of(forj).get("/api/v1/units/", headers={"Authorization": header})  # the session is no token
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_a_company_that_is_no_longer_admitted_has_no_scope(forj, caller):
    Company.objects.update(state=Company.State.REFUSED)
    assert caller.get("units/").status_code == 403


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"name": " "}, "name"),
        ({"scopes": []}, "scopes"),
        ({"scopes": ["read", "grid"]}, "scopes"),
        ({"last_day": date(2025, 9, 30)}, "last_day"),
        ({"last_day": date(2027, 10, 3)}, "last_day"),
        ({"control_centre": True}, "control_centre"),
    ],
)
def test_faulty_terms_are_refused(forj, changes, field):
    terms = {"name": "SCADA", "scopes": ["read"], "last_day": date(2027, 10, 2)} | changes
    with pytest.raises(Refused) as refusal:
        operations.create_token(actor=forj, **terms)
    assert [problem.field for problem in refusal.value.problems] == [field]


def test_a_token_cannot_make_tokens(forj):
    with pytest.raises(NotAllowed):
        api.token(api.token(forj)[0].as_actor())


def test_the_operator_approves_a_control_centre_and_can_take_it_back(forj, operator, client_of):
    client_of(forj).post("/tokens/new/", FORM)
    admin, path = client_of(operator), f"/admin/credentials/token/{Token.objects.get().pk}"
    assert not Token.objects.get().as_actor().control_centre
    assert f"{path}/change/" in admin.get("/admin/").text

    admin.post(f"{path}/approve/")
    assert Token.objects.get().as_actor().control_centre
    admin.post(f"{path}/refuse/", {"reason": "It changed hands"})
    assert not Token.objects.get().as_actor().control_centre
    assert admin.post(f"{path}/approve/").status_code == 409


def test_administrators_are_reminded_three_weeks_before_it_expires(forj):
    api.token(forj, days=30)
    assert not list(todos(forj))
    clock.move_to(at_local(date(2025, 10, 12)))
    assert [todo.due for todo in todos(forj)] == [at_local(date(2025, 11, 1))]
