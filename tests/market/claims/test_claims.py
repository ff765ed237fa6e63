from datetime import date, timedelta

import pytest
from django.db import DatabaseError, transaction

from market.claims import kinds, operations, queries
from market.claims.models import Claim
from market.foundation import queries as foundation
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Notice
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders import participants

DEADLINE = at_local(date(2025, 10, 2), 15)


@pytest.fixture
def remedied(monkeypatch):
    """A kind of claim as another service would register it. Holds the claims whose remedy was started."""
    started = []

    def start(actor, claim):
        if claim.reference == "stuck":
            raise Refused(Text("Another run is under way."))
        started.append(claim)
        return "/next/"

    def find(actor, reference):
        return kinds.Subject(Text("An hour"), Service.RESERVES, "/hour/", DEADLINE)

    monkeypatch.setitem(
        kinds._kinds, "hour", kinds.Kind("hour", Text("Hour"), "RUN-3", find, kinds.Remedy(Text("Redo"), start))
    )
    return started


@pytest.fixture
def company(db, remedied):
    return participants.company("FORJ")


def file(actor, **changes):
    return operations.file_claim(actor=actor, **({"kind": "hour", "reference": "1", "text": "It is wrong."} | changes))


def test_a_claim_has_a_number_a_term_and_its_files(company, operator):
    claim = file(company, files=[("C:\\docs\\cur\nva.csv", b"1;2")])
    assert (claim.number, claim.service, claim.deadline) == (f"REC-{claim.pk:06}", "reserves", DEADLINE)
    assert claim.answer_by == at_local(date(2025, 10, 8), 15)
    assert [(a.name, bytes(a.content)) for a in queries.attachments(company)] == [("curva.csv", b"1;2")]
    assert Notice.objects.filter(user=operator.user_id, path__contains=f"/claim/{claim.pk}/").exists()


def test_the_deadline_is_the_first_instant_too_late(company):
    clock.move_to(DEADLINE - timedelta(seconds=1))
    file(company)
    clock.move_to(DEADLINE)
    with pytest.raises(Refused, match=r"ended at 02/10/2025 15:00 \(RUN-3\)"):
        file(company)


@pytest.mark.parametrize(
    "changes",
    [{"text": " "}, {"files": [("a", b"")]}, {"files": [("a", bytes(10 * 2**20 + 1))]}, {"files": [("a", b"x")] * 11}],
)
def test_a_refused_claim_stores_nothing(company, changes):
    with pytest.raises(Refused):
        file(company, **changes)
    assert not Claim.objects.exists()


def test_an_internal_note_leaves_no_trace_for_the_company(company, operator):
    claim = file(company)
    before = foundation.audit_log(company).count(), Notice.objects.filter(user=company.user_id).count()
    operations.comment(actor=operator, claim=claim, text="Careful", internal=True, files=[("memo.txt", b"x")])
    assert (foundation.audit_log(company).count(), Notice.objects.filter(user=company.user_id).count()) == before
    assert not (queries.comments(company) or queries.attachments(company) or queries.awaiting_company(company))
    assert (len(queries.comments(operator)), len(queries.attachments(operator))) == (1, 1)


def test_a_shared_comment_waits_for_the_company_until_it_answers(company, operator):
    claim = file(company)
    operations.comment(actor=operator, claim=claim, text="Send the curve.")
    assert list(queries.awaiting_company(company)) == [claim]
    operations.comment(actor=company, claim=claim, text="Here it is.")
    assert not queries.awaiting_company(company)


def test_each_role_keeps_to_its_part(company):
    claim, other = file(company), participants.company("CEME")
    assert not queries.claims(other)
    for error, attempt in (
        (NotAllowed, lambda: file(participants.colleague(company, Role.VIEWER))),
        (NotAllowed, lambda: operations.comment(actor=company, claim=claim, text="x", internal=True)),
        (NotAllowed, lambda: operations.decide(actor=company, claim=claim, upheld=True, reply="x")),
        (NotFound, lambda: operations.comment(actor=other, claim=claim, text="x")),
        (NotFound, lambda: operations.withdraw(actor=other, claim=claim)),
        (NotFound, lambda: file(company, kind="unknown")),
    ):
        with pytest.raises(error):
            attempt()


def test_upholding_starts_the_remedy_once_and_freezes_the_claim(company, operator, remedied):
    claim = file(company)
    with pytest.raises(Refused, match="Only an upheld"):
        operations.decide(actor=operator, claim=claim, upheld=False, reply="No.", remedy=True)
    assert operations.decide(actor=operator, claim=claim, upheld=True, reply="Yes.", remedy=True) == "/next/"
    with pytest.raises(Refused, match="already closed"):
        operations.decide(actor=operator, claim=claim, upheld=True, reply="Yes.", remedy=True)
    assert remedied == [claim]
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        Claim.objects.update(reply="Other words")


def test_a_remedy_that_cannot_start_leaves_the_claim_open(company, operator):
    claim = file(company, reference="stuck")
    with pytest.raises(Refused, match="under way"):
        operations.decide(actor=operator, claim=claim, upheld=True, reply="Yes.", remedy=True)
    assert Claim.objects.get().is_open
