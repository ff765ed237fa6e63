"""Every write is an operation: one transaction that ends by adding to an append-only hash chain."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.db import connection, transaction
from django.db.models import Model

from market.foundation.access import Actor
from market.foundation.errors import Problem
from market.foundation.models import AuditEntry
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import iso

P = ParamSpec("P")
R = TypeVar("R")

_CHAIN_LOCK = 7_500_144  # any number: it names the PostgreSQL advisory lock
_pending: ContextVar[list[AuditEntry] | None] = ContextVar("pending_audit", default=None)


def operation(function: Callable[P, R]) -> Callable[P, R]:
    """All or nothing. Operations may call one another.

    Each raises `NotAllowed` for an actor without its permission and `NotFound` for another company's object, and
    nearly all of RR's and interruptibility's refuse while their service is off. Its docstring gives its other refusals.

    The chain's lock is taken last, by the outermost operation, so that it is held briefly and never
    while waiting for a row.
    """

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        outer = _pending.get()
        entries: list[AuditEntry] = []
        with transaction.atomic():
            token = _pending.set(entries)
            try:
                result = function(*args, **kwargs)
            finally:
                _pending.reset(token)
            if outer is None:
                _append(entries)
            else:
                outer.extend(entries)
        return result

    return run


def record(
    actor: Actor,
    action: str,
    subject: Model,
    *,
    company_id: int | None = None,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> None:
    """Note who did what. The company named can read the entry, and so can the operator: put in it
    nothing that is sealed or confidential from either."""
    entries = _pending.get()
    if entries is None:
        raise RuntimeError("Audit entries are recorded inside an @operation.")
    entries.append(
        AuditEntry(
            at=clock.now(),
            actor=actor.name[:254],
            channel=actor.channel,
            action=action,
            subject_type=subject._meta.label_lower,
            subject_id=str(subject.pk),
            subject=str(subject)[:200],
            company_id=company_id,
            before=_json(before),
            after=_json(after),
        )
    )


def update(actor: Actor, action: str, subject: Model, *, company_id: int | None = None, **values: Any) -> None:
    """Set and save some fields, and record them before and after."""
    before = {name: getattr(subject, name) for name in values}
    for name, value in values.items():
        setattr(subject, name, value)
    subject.save(update_fields=list(values))
    record(actor, action, subject, company_id=company_id, before=before, after=values)


def lock(row: Model) -> None:
    """Hold the row until the operation ends, and read it again: its state may have moved meanwhile."""
    row.refresh_from_db(from_queryset=type(row)._base_manager.select_for_update(no_key=True))


def chain_problems() -> Iterator[Problem]:
    """Every place where the chain does not hold."""
    previous, expected = "", 1
    for entry in AuditEntry.objects.order_by("number").iterator():
        if entry.number != expected:
            yield Problem(Text("Audit entry {number} is missing.", number=expected))
        elif entry.digest != _digest(entry, previous):
            yield Problem(Text("Audit entry {number} does not match its hash.", number=entry.number))
        previous, expected = entry.digest, entry.number + 1


def _append(entries: list[AuditEntry]) -> None:
    if not entries:
        return
    if connection.vendor == "postgresql":  # SQLite already has one writer at a time
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_CHAIN_LOCK])
    number, previous = AuditEntry.objects.values_list("number", "digest").first() or (0, "")
    for entry in entries:
        entry.number = number = number + 1
        entry.digest = previous = _digest(entry, previous)
    AuditEntry.objects.bulk_create(entries)


def _digest(entry: AuditEntry, previous: str) -> str:
    who = [entry.actor, entry.channel, entry.company_id]
    what = [entry.action, entry.subject_type, entry.subject_id, entry.subject, entry.before, entry.after]
    return hashlib.sha256(json.dumps([previous, entry.number, iso(entry.at), *who, *what]).encode()).hexdigest()


def _json(values: Mapping[str, Any] | None) -> str:
    return json.dumps(dict(values), default=str, sort_keys=True, ensure_ascii=False) if values else ""
