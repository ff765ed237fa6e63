"""Fixtures for the tests of the monthly close and finance."""

from contextlib import contextmanager

import pytest
from django.db import connection, transaction

from market.foundation import append_only
from portal.pages.srad import explanation
from settlement.invoices import pdf
from settlement.runs import settlers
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


@contextmanager
def guards_lifted():
    """As for someone who holds the database's own keys. Everything is put back afterwards."""
    with transaction.atomic():
        connection.check_constraints()  # PostgreSQL alters no table that has checks pending
        append_only.remove_guards()
        yield
        transaction.set_rollback(True)
