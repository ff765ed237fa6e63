"""Closes and re-settlements."""

import io
import json
import tempfile
import zipfile
from decimal import Decimal
from functools import partial
from pathlib import Path

from django.core.management import call_command

from market.foundation import jobs
from settlement.runs import exports, operations, queries, rules
from settlement.runs.models import Run, Statement
from tests.stateful.game import promise, step, way_out


def start(world, month, kind):
    cause = "New data." if kind == Run.Kind.RESETTLEMENT else ""
    run = operations.start_run(actor=world.operator, service="srad", month=month, kind=kind, cause=cause)
    jobs.run_pending()
    run.refresh_from_db()
    return run


@step(weight=3)
def start_a_run(world):
    month = world.ended_month()
    kinds = [Run.Kind.RESETTLEMENT] if queries.is_closed("srad", month) else [Run.Kind.ADVANCE, Run.Kind.CLOSE]
    return start(world, month, world.pick(kinds))


def _in_force():
    return {(s.unit_id, s.month): s.calculation_id for s in queries.current()}


@step(weight=4)
def publish_a_run(world):
    run = world.pick(Run.objects.filter(state=Run.State.READY).order_by("pk"))
    shown = {(s.unit_id, s.month, s.calculation_id) for s in run.statements.all()}
    before = _in_force()
    operations.publish_run(actor=world.operator, run=run)
    assert {(*key, pk) for key, pk in _in_force().items() if before.get(key) != pk} <= shown
    return run


@promise("runs_statement")
def statements_equal_settle_case_on_their_bundles(world):
    checked = vars(world).setdefault("bundles_checked", set())
    standing = Statement.objects.filter(published_at__isnull=False, replaced_at=None, calculation__inputs__isnull=False)
    for statement in standing.exclude(calculation__in=checked):
        entries = [entry for entry in queries.entries(statement) if entry.amount]
        again = _settle_case(exports.bundle(statement))
        assert Decimal(again["total"]) == statement.total, statement
        assert _amounts(again["entries"]) == _amounts(map(rules.entry_json, entries)), statement
        checked.add(statement.calculation_id)


def _settle_case(bundle):
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(bundle)).extractall(folder)
        output = io.StringIO()
        call_command("settle_case", next(Path(folder).iterdir()), "--json", stdout=output, stderr=io.StringIO())
    return json.loads(output.getvalue())


def _amounts(entries):
    return sorted((entry["start"], entry["concept"], Decimal(entry["amount"])) for entry in entries)


@way_out
def discard_runs(world):
    assert not Run.objects.filter(state__in=[Run.State.RUNNING, Run.State.FAILED]), "Every job has run"
    for run in Run.objects.filter(state=Run.State.READY):
        yield partial(operations.discard_run, actor=world.operator, run=run)
