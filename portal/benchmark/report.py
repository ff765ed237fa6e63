"""The figures as the Markdown of `docs/performance.md`, each beside its bar."""

import os
import platform
import re
from collections.abc import Iterator
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from portal.benchmark.parts import cores
from portal.benchmark.scratch import Figures

MOST_MB = 1000


class Row(NamedTuple):
    work: str
    key: str
    measured: str  # a format over the figures, in which `{0}` is the one under `key`
    bar: str = ""
    most: float = float("inf")
    least: float = 0


def _tenfold(name: str, work: str) -> tuple[Row, Row]:
    return (
        Row(work, f"tenfold_{name}_vs_one", f"**{{0}}×** ({{tenfold_{name}_seconds}} s)", "12×", 12),
        Row("… and its peak memory", f"tenfold_{name}_peak_mb", "**{0} MB**", "1 GB", MOST_MB),
    )


def _gateways(name: str, database: str) -> tuple[Row, Row]:
    def row(work: str, key: str, measured: str, bar: str, most: float) -> Row:
        return Row(work, f"gateways_{name}_{key}", measured.replace("{_", f"{{gateways_{name}_"), bar, most)

    answered = "**{0} ms** (pages {_pages_p95_ms}, bids {_bids_p95_ms}; posts {_posts_p95_ms})"
    return (
        row(
            f"Every gateway posting, on {database}",
            "lost",
            "**{0} lost** of {_posts} posts in {_minutes} min",
            "none",
            0,
        ),
        row("… pages and bids while a month settles, 95th percentile", "p95_ms", answered, "300 ms, aim 100 ms", 300),
    )


ROWS = (
    Row(
        "Settle the live-fed month, against DuckDB",
        "settlement_vs_duckdb",
        "**{0}×** ({settlement_seconds} s against {duckdb_seconds} s, on {settlement_cores} cores)",
        "1.5×, aim 0.5×",
        1.5,
    ),
    Row(
        "… and on one core",
        "settlement_vs_duckdb_one_core",
        "**{0}×** ({settlement_one_core_seconds} s against {duckdb_one_core_seconds} s)",
        "1.5×, aim 0.5×",
        1.5,
    ),
    Row(
        "Re-settle after one unit's day changes",
        "resettlement_vs_full_run",
        "**{0}** of the full run ({resettlement_seconds} s)",
        "0.1",
        0.1,
    ),
    Row(
        "Stored, all tables, once sealed",
        "bytes_a_sample",
        "**{0} bytes** a sample ({stored_mb} MB for {samples:,} samples)",
        "8, aim 4",
        8,
    ),
    Row("One post of 3 UFs, on the first day", "post_cpu_ms", "**{0} ms** of CPU", "8 ms, aim 3 ms", 8),
    Row("One post of 3 UFs, after a year", "year_post_cpu_ms", "**{0} ms** of CPU", "8 ms, aim 3 ms", 8),
    *_gateways("sqlite", "SQLite"),
    *_gateways("postgresql", "PostgreSQL and Redis"),
    Row("Refresh every outlook, in a delivery's last month", "outlook_seconds", "**{0} s**", "5 s, aim 1 s", 5),
    Row("Refuse a body of 60 MB of empty records", "oversized_seconds", "**{0} s**", "1 s", 1),
    Row("… and its peak memory", "oversized_mb", "**{0} MB**", "300 MB", 300),
    Row(
        "Import telemetry, against Polars",
        "telemetry_import_vs_polars",
        "**{0}×** ({telemetry_import_seconds} s against {polars_seconds} s)",
        "3×, aim 1.5×",
        3,
    ),
    Row(
        "… and through a job, as a large upload goes",
        "telemetry_upload_vs_polars",
        "**{0}×** ({telemetry_upload_seconds} s)",
        "3×, aim 1.5×",
        3,
    ),
    Row(
        "Import a register, against openpyxl",
        "register_import_vs_openpyxl",
        "**{0}×** ({register_import_seconds} s against {openpyxl_seconds} s)",
        "2×",
        2,
    ),
    *_tenfold("units", "Settle ten times the units"),
    *_tenfold("telemetry", "Import ten times the telemetry"),
    *_tenfold("register", "Import ten times the register"),
    Row(
        "Two workers against one, on PostgreSQL and Redis",
        "two_workers_speedup",
        "**{0}×** as fast ({two_workers_seconds} s against {one_worker_seconds} s)",
        "1.6×",
        least=1.6,
    ),
    Row("Share a month among customers", "sharing_seconds", "**{0} s** ({customers:,} meter curves)", "10 s", 10),
    Row("… and make one customer's PDF", "customer_pdf_seconds", "**{0} s**"),
    Row("Clear and store 5,000 SRAD blocks", "auction_clearing_seconds", "**{0} s**", "1 s", 1),
    Row("Clear 2,000 RR bids", "reserves_clearing_seconds", "**{0} s**"),
    Row("The slowest page, 95th percentile", "slowest_page_p95_ms", "**{0} ms**", "200 ms, aim 100 ms", 200),
    Row("… with a year of history", "year_slowest_page_p95_ms", "**{0} ms**", "200 ms, aim 100 ms", 200),
    Row(
        "All pages together, 95th percentile",
        "pages_p95_ms",
        "**{0} ms** (median {pages_median_ms} ms; {pages} pages; at most {most_queries} queries)",
    ),
)


def rounded(value: Any) -> Any:
    """Counts stay whole, and measurements keep three digits."""
    if isinstance(value, dict):
        return {name: rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    if isinstance(value, float):
        return Decimal(f"{Decimal(f'{value:.3g}'):f}")
    return Decimal(value) if isinstance(value, int) else value


def machine() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", described.read_text()) if described.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    processor = named[1] if named else platform.machine()
    software = f"{platform.system()}, Python {platform.python_version()}, Polars {version('polars')}"
    return f"{cores()} cores of {processor}, {memory:.0f} GB, {software}"


def markdown(figures: Figures) -> Iterator[str]:
    shown = rounded(figures)
    yield f"Measured with {shown['units']} units, on {shown['machine']}."
    yield from ("", "| Work | Measured | Bar | Result |", "|---|---|---|---|")
    for row in ROWS:
        if row.key in figures:
            verdict = "met" if row.least <= figures[row.key] <= row.most else "**missed**"
            yield f"| {row.work} | {row.measured.format(shown[row.key], **shown)} | {row.bar} | {row.bar and verdict} |"
    for key, title in (("slowest_pages", "Slowest pages"), ("year_slowest_pages", "Slowest pages, after a year")):
        if key in shown:
            yield from ("", f"| {title} | 95th percentile | Queries |", "|---|---|---|")
            yield from (f"| {page['page']} | {page['p95_ms']} ms | {page['queries']} |" for page in shown[key])
