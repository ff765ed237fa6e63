"""The benchmark's own workings, and the pages' query counts. Nothing here is timed."""

import json
from decimal import Decimal

import pytest
from django.core.management.base import CommandError
from django.db import transaction

from market.foundation.time import clock
from portal.benchmark import national, page_contents, pages, report, scratch, settlement
from portal.management.commands import benchmark
from settlement.invoices import pdf
from tests.builders.close import close_month
from tests.support.commands import run


def queries_by_page(units):
    with transaction.atomic():
        national.build(units, with_telemetry=False)
        clock.move_to(settlement.CLOSED)
        close_month("srad", national.MONTH)
        page_contents.stage(installations=30 * units, with_telemetry=False)
        counts = {page.route: page.queries for page in pages.visit_all(depth=2)}
        transaction.set_rollback(True)
    return counts


@pytest.mark.slow
def test_the_main_pages_take_no_more_queries_with_more_rows(db, monkeypatch):
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    few, many = queries_by_page(units=2), queries_by_page(units=6)
    assert {"provider /", "provider /settlements/", "operator /admin/", "operator /admin/claims/claim/"} <= set(few)
    assert {page: (count, many[page]) for page, count in few.items() if many[page] > count} == {}


@pytest.mark.slow
def test_the_close_agrees_with_duckdb_and_a_difference_is_noticed(db, tmp_path, monkeypatch):
    pytest.importorskip("duckdb")
    from portal.benchmark import reference

    monkeypatch.chdir(tmp_path)
    national.build(2)
    settlement.in_process()
    reference.write(2)
    reference.exact("theirs.json")
    # The order of 19:07 exempts one unit from 19:00 to 23:00 (SET-4).
    assert settlement.compare("theirs.json")["hours_agreed"] == 2 * 31 * 24 - 4

    rows = sorted(json.loads((tmp_path / "theirs.json").read_text()))
    rows[0][2] += 0.002
    (tmp_path / "theirs.json").write_text(json.dumps(rows))
    with pytest.raises(RuntimeError, match="1 differ"):
        settlement.compare("theirs.json")


def test_a_scratch_installation_gets_none_of_the_callers_settings(monkeypatch):
    theirs = ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "DEMANDA_DATA", "DEMANDA_PRODUCTION")
    for name in theirs:
        monkeypatch.setenv(name, "theirs")
    with scratch.empty() as made:
        assert [made.environment.get(name) for name in theirs] == [None, None, None, str(made.folder), None]
    assert not made.folder.exists()


def test_the_table_says_which_bars_are_missed():
    speedup = {"two_workers_speedup": 1.5, "one_worker_seconds": 3.0, "two_workers_seconds": 2.0}
    lines = list(
        report.markdown({"units": 100, "machine": "a machine", "auction_clearing_seconds": 0.12345, **speedup})
    )
    assert lines[-2].endswith("| **1.5×** as fast (2 s against 3 s) | 1.6× | **missed** |")
    assert lines[-1] == "| Clear and store 5,000 SRAD blocks | **0.123 s** | 1 s | met |"
    assert report.rounded({"ms": 1234.5, "hours": 74_264}) == {"ms": Decimal(1230), "hours": Decimal(74_264)}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--units=0"], "--units takes a number from 2 to 100"),
        (["--repeats=0"], "--repeats takes a number from 1 to 20"),
        (["--only=workers"], "Set DATABASE_URL to a PostgreSQL server"),
        ([], "DuckDB, which is not installed"),
    ],
)
def test_what_cannot_be_measured_is_refused_at_once(monkeypatch, arguments, cause):
    monkeypatch.delenv("DATABASE_URL", raising=False)
    monkeypatch.setattr(benchmark, "find_spec", lambda name: None)
    with pytest.raises(CommandError, match=cause):
        run("benchmark", *arguments)
