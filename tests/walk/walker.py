"""Opens addresses as each role, and reads what comes back."""

import io
import re
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from html import unescape
from unittest.mock import patch

import lxml.html
from django.db import connection, transaction
from django.template.backends.django import Template
from django.test import Client

from market.participants.models import User
from portal.demo import cast
from tests.builders import participants
from tests.walk.audiences import OWN_ROLES, SIGN_IN
from tests.walk.objects import administrator
from tests.walk.stops import Stop

_PEOPLE = {
    "applicant": cast.MEMBERS["TEXT"].email(),
    "distributor": cast.MEMBERS["DIST"].email(),
    "customer": cast.CUSTOMER,
    "operator": cast.OPERATOR,
    "operator_finance": cast.OPERATOR_FINANCE,
    "dispatcher": cast.DISPATCHER,
    "auditor": cast.AUDITOR,
}


class Walker:
    """Everyone is signed in at the start, so that no test's rollback takes a session away."""

    def __init__(self, stops):
        self.stops, self._clients = stops, {}
        for code in {stop.company for stop in stops} | {"QUIM"}:
            for role in OWN_ROLES:
                colleague = User.objects.filter(company__code=code, role=role, is_account=True).first()
                self._sign_in((code, role), colleague or _invited(code, role))
        for role, email in _PEOPLE.items():
            self._sign_in(role, User.objects.get(email=email))
        self._clients["visitor"] = Client(raise_request_exception=False)

    def _sign_in(self, key, user):
        self._clients[key] = Client(raise_request_exception=False)
        self._clients[key].force_login(user)

    def company(self, stop, role):
        """The code of the company for which the role acts, or "" for a visitor and for staff."""
        others = {"outsider": "FORJ" if stop.company == "QUIM" else "QUIM", "applicant": "TEXT", "distributor": "DIST"}
        others["customer"] = "LUZA"
        return stop.company if role in OWN_ROLES else others.get(role, "")

    def client(self, stop, role):
        own = (self.company(stop, role), "administrator" if role == "outsider" else role)
        return self._clients.get(role) or self._clients[own]

    def open(self, stop, role, query="", post=None):
        client, address = self.client(stop, role), stop.path.partition("?")[0] + query if query else stop.path
        response = client.get(address) if post is None else client.post(address, post)
        return Answer(stop, role, self.company(stop, role), address, response)

    def read(self, stop, role):
        """The page, and the export of each of its tables."""
        page = self.open(stop, role)
        return [page, *(self.open(stop, role, query) for query in page.exports)]


def _invited(code, role):
    return participants.user_of(participants.colleague(administrator(code), role))


@dataclass
class Answer:
    stop: Stop
    role: str
    company: str
    address: str
    response: object

    def __str__(self):
        fault = self.response.exc_info
        return f"{self.address} as {self.role} {self.company}" + (f" ({fault[1]!r})" if fault else "")

    @property
    def status(self):
        return SIGN_IN if self.response.get("Location", "").startswith("/account/login/") else self.response.status_code

    @property
    def is_page(self):
        return self.response.get("Content-Type", "").startswith("text/html") and bool(self.response.content)

    @cached_property
    def source(self):
        """All that was sent, with workbooks and archives unpacked, and without the coordinates of charts."""
        return re.sub(r' (d|x|y)="[^"]*"', "", unescape(unpacked(self.response.getvalue())))

    @property
    def words(self):
        """What a reader of the page sees."""
        return " ".join(lxml.html.fromstring(self.response.content.decode()).xpath("//text()[not(parent::script)]"))

    @property
    def proposed(self):
        """What a browser would send of the page's form, left as it is."""
        (form,) = lxml.html.fromstring(self.response.content.decode()).xpath("//main//form[@method='post']")
        return dict(form.form_values())

    @property
    def exports(self):
        return re.findall(r'href="(\?[^"#]*export=csv)', self.source) if self.is_page else []

    @property
    def form(self):
        return self.response.context.get("form") if self.response.context else None


def unpacked(content):
    if not content.startswith(b"PK\x03\x04"):
        return "" if content.startswith(b"%PDF") else content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "\n".join(unpacked(archive.read(name)) for name in archive.namelist())


def without_templates():
    """A status needs the view, and not the drawing, which is most of a page's cost."""
    return patch.object(Template, "render", return_value="")


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def writes():
    """A list of the statements that change the database meanwhile."""
    found = []

    def note(execute, sql, *rest):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            found.append(sql[:80])
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        yield found
