import json
from datetime import timedelta

from django.test import Client

from market.credentials import operations
from market.credentials.scopes import offered
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from tests.builders.participants import company_of


def token(administrator, *scopes, control_centre=False, days=700):
    """The token and its secret. With no scopes, it has all that its company may have."""
    made, secret = operations.create_token(
        actor=administrator,
        name="Test program",
        scopes=scopes or offered(company_of(administrator)),
        last_day=clock.today() + timedelta(days=days),
        control_centre=control_centre,
    )
    if control_centre:
        operations.approve_control_centre(actor=SYSTEM, token=made)
    return made, secret


class Caller:
    """A program that calls `/api/v1/`, in English."""

    def __init__(self, secret=None):
        authorization = {"Authorization": f"Bearer {secret}"} if secret else {}
        self.client = Client(enforce_csrf_checks=True, headers={"Accept-Language": "en", **authorization})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query)

    def send(self, method, path, body=None, key=None):
        """`body` is JSON, or its text."""
        text = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body, default=str)
        headers = {"Idempotency-Key": key} if key else {}
        return self.client.generic(method, f"/api/v1/{path}", text, "application/json", headers=headers)

    def post(self, path, body=None, key=None):
        return self.send("POST", path, body, key)

    def upload(self, path, key=None, **form):
        return self.client.post(f"/api/v1/{path}", form, headers={"Idempotency-Key": key} if key else {})

    def rows(self, path, **query):
        response = self.get(path, **query)
        assert response.status_code == 200, response.content
        return response.json()["results"]


def caller(administrator, *scopes, **options):
    return Caller(token(administrator, *scopes, **options)[1])


def problems(response, status):
    """Each problem's field and message, after checking the status."""
    assert response.status_code == status, response.content
    return [(problem["field"], problem["message"]) for problem in response.json()["problems"]]
