"""Fixtures for the tests of the monthly close and finance."""

from contextlib import contextmanager

import pytest
from django.db import connection, transaction

from market.foundation import append_only, jobs
from market.foundation.time import clock
from portal.pages.srad import explanation
from settlement.invoices import pdf
from settlement.invoices import tasks as invoicing
from settlement.runs import settlers, tasks
from tests.builders.close import PlainService


@pytest.fixture
def service_with_pdfs(db, monkeypatch):
    service = PlainService()
    monkeypatch.setattr(settlers, "_settlers", {service.service: service})
    monkeypatch.setattr(explanation, "SERVICE", None)  # SRAD's own blocks read what SRAD's settler pins
    return service


@pytest.fixture
def service(service_with_pdfs, monkeypatch):
    """Its PDFs hold their HTML: drawing them is slow, and has tests of its own."""
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    return service_with_pdfs


def tick(moment):
    """What the scheduler and the workers do about settlements and invoices at that moment."""
    clock.move_to(moment)
    for duty in (tasks.follow_calendar, tasks.follow_calendar, invoicing.invoice_what_was_missed):
        duty()
        jobs.run_pending()


@contextmanager
def guards_lifted():
    """As for someone who holds the database's own keys. Everything is put back afterwards."""
    with transaction.atomic():
        connection.check_constraints()  # PostgreSQL alters no table that has checks pending
        append_only.remove_guards()
        yield
        transaction.set_rollback(True)
