"""The parts of the benchmark: which steps each runs, on what data, and the ratios that follow. It imports no model."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from statistics import median_low

from portal.benchmark import scratch, servers
from portal.benchmark.scratch import Figures, Outcome, Scratch

NATIONAL_UNITS = 100
_BRIEF_REPEATS = 5  # at least, where one measurement is short enough to be mostly noise
_MIGRATE = "portal.management.preparation.migrate"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Bench(ExitStack):
    """Every size is in proportion to `units`. A time is the median of `repeats`, each on a fresh copy of the data."""

    def __init__(self, units: int, repeats: int, server: str, minutes: int = 5) -> None:
        super().__init__()
        self.units, self.repeats, self.server, self.minutes = units, repeats, server, minutes

    def settlement(self) -> Figures:
        duckdb = self.enter_context(scratch.empty())
        duckdb.run(".reference.write", units=self.units)
        result, shared = str(duckdb.folder / "shortfalls.json"), min(cores(), 2)

        def both_sides() -> Figures:
            with self._national.copy() as copy:
                together = copy.run(".settlement.by_workers", count=shared).figures
                theirs = duckdb.run(".reference.measure", cores=shared, result=result).figures
                agreed = copy.run(".settlement.compare", reference=result).figures
            with self._national.copy() as copy:
                alone = copy.run(".settlement.in_process").figures
            return {
                "settlement_cores": shared,
                "settlement_seconds": together["seconds"],
                "duckdb_seconds": theirs["seconds"],
                "settlement_one_core_seconds": alone["seconds"],
                "duckdb_one_core_seconds": duckdb.run(".reference.measure", cores=1).figures["seconds"],
                "resettlement_seconds": alone["resettlement_seconds"],
                **{f"settlement_{name}": count for name, count in agreed.items()},
            }

        return _with_ratios(
            self._typical(both_sides) | self._national.run(".posts.stored_size").figures,
            settlement_vs_duckdb=("settlement_seconds", "duckdb_seconds"),
            settlement_vs_duckdb_one_core=("settlement_one_core_seconds", "duckdb_one_core_seconds"),
            resettlement_vs_full_run=("resettlement_seconds", "settlement_one_core_seconds"),
        )

    def posts(self) -> Figures:
        def both() -> Figures:
            with self._migrated.copy() as copy:
                first, refused = copy.run(".posts.first_day"), copy.run(".posts.oversized")
            return first.figures | {"oversized_seconds": refused.figures["seconds"], "oversized_mb": refused.peak_mb}

        return self._typical(both)

    def year(self) -> Figures:
        return _on_a_copy(self._national, ".year.measure", installations=500 * self.units).figures

    def gateways(self) -> Figures:
        """On PostgreSQL and Redis if a server is named, and otherwise on SQLite."""
        if not self.server.startswith("postgres"):
            name, figures = "sqlite", _on_a_copy(self._national, ".gateways.measure", minutes=self.minutes).figures
        else:
            with (
                servers.database(self.server) as database,
                servers.broker() as redis,
                scratch.empty(DATABASE_URL=database, REDIS_URL=redis) as site,
            ):
                site.run(_MIGRATE)
                site.run(".national.build", units=self.units)
                name, figures = "postgresql", site.run(".gateways.measure", minutes=self.minutes).figures
        return {f"gateways_{name}_{key}": value for key, value in figures.items()}

    def telemetry(self) -> Figures:
        ours = {"telemetry_import_seconds": {}, "telemetry_upload_seconds": {"by_job": True}}
        return _with_ratios(
            self._import("files", ours, "polars_seconds", _BRIEF_REPEATS, ufs=3 * self.units, days=2),
            telemetry_import_vs_polars=("telemetry_import_seconds", "polars_seconds"),
            telemetry_upload_vs_polars=("telemetry_upload_seconds", "polars_seconds"),
        )

    def register(self) -> Figures:
        figures = self._import("register", {"register_import_seconds": {}}, "openpyxl_seconds", rows=200 * self.units)
        return _with_ratios(figures, register_import_vs_openpyxl=("register_import_seconds", "openpyxl_seconds"))

    def customers(self) -> Figures:
        count = max(80, 20 * self.units)
        return self._typical(lambda: _on_a_copy(self._migrated, ".customers.measure", customers=count).figures)

    def auction(self) -> Figures:
        return self._typical(lambda: _on_a_copy(self._migrated, ".auctions.measure").figures)

    def reserves(self) -> Figures:
        with scratch.empty() as blank:
            return blank.run(".reserves.measure").figures

    def pages(self) -> Figures:
        with self._national.copy() as copy:
            copy.run(".settlement.in_process")
            return copy.run(".pages.measure", installations=500 * self.units).figures

    def scale(self) -> Figures:
        """The larger files are about the largest that an upload takes."""
        ufs = 3 * self.units // 2
        measured = {
            "units": self._settled(),
            "telemetry": self._imported("files", {"ufs": ufs, "days": 1}, {"ufs": ufs, "days": 10}),
            "register": self._imported("register", {"rows": 50 * self.units}, {"rows": 500 * self.units}),
        }
        figures: Figures = {}
        for name, own in measured.items():
            figures[f"tenfold_{name}_seconds"] = own["large"]
            figures[f"tenfold_{name}_vs_one"] = own["large"] / own["small"]
            figures[f"tenfold_{name}_peak_mb"] = own["peak_mb"]
        return figures

    def workers(self) -> Figures:
        with servers.database(self.server) as national, servers.broker() as redis:

            def settled_by(count: int) -> float:
                with (
                    servers.database(self.server, copy_of=national) as database,
                    scratch.empty(DATABASE_URL=database, REDIS_URL=redis) as copy,
                ):
                    return float(copy.run(".settlement.by_workers", count=count).figures["seconds"])

            with scratch.empty(DATABASE_URL=national) as first:
                first.run(_MIGRATE)
                first.run(".national.build", units=self.units)
            times = self._typical(lambda: {"one_worker_seconds": settled_by(1), "two_workers_seconds": settled_by(2)})
        return _with_ratios(times, two_workers_speedup=("one_worker_seconds", "two_workers_seconds"))

    @cached_property
    def _migrated(self) -> Scratch:
        blank = self.enter_context(scratch.empty())
        blank.run(_MIGRATE)
        return blank

    @cached_property
    def _national(self) -> Scratch:
        national = self.enter_context(self._migrated.copy())
        national.run(".national.build", units=self.units)
        return national

    def _import(
        self, module: str, ours: dict[str, dict[str, bool]], theirs: str, least: int = 1, **size: int
    ) -> Figures:
        """`ours` names each way of importing the same file, with its options."""
        with self._migrated.copy() as written:
            written.run(f".{module}.write", **size)

            def both_sides() -> Figures:
                runs = {name: _on_a_copy(written, f".{module}.measure", **size, **way) for name, way in ours.items()}
                runs[theirs] = written.run(f".{module}.reference")
                return {name: run.figures["seconds"] for name, run in runs.items()}

            return self._typical(both_sides, least)

    def _settled(self) -> Figures:
        """The long run is made once, between the short ones, since a machine's speed drifts."""

        def short_runs(count: int) -> list[Outcome]:
            return [_on_a_copy(self._national, ".settlement.in_process") for _ in range(count)]

        with self._migrated.copy() as tenfold:
            tenfold.run(".national.build", units=10 * self.units)
            before, large = short_runs(_BRIEF_REPEATS // 2), tenfold.run(".settlement.in_process")
        runs = [_of_pair(small, large) for small in before + short_runs(_BRIEF_REPEATS - len(before))]
        return _medians(runs)

    def _imported(self, module: str, small: dict[str, int], large: dict[str, int]) -> Figures:
        with self._migrated.copy() as one, self._migrated.copy() as other:
            files = (one, small), (other, large)
            for written, size in files:
                written.run(f".{module}.write", **size)

            def both_sizes() -> Figures:
                return _of_pair(*(_on_a_copy(written, f".{module}.measure", **size) for written, size in files))

            return self._typical(both_sizes, _BRIEF_REPEATS)

    def _typical(self, measure: Callable[[], Figures], least: int = 1) -> Figures:
        return _medians([measure() for _ in range(max(self.repeats, least))])


def _medians(runs: list[Figures]) -> Figures:
    return {name: median_low(run[name] for run in runs) for name in runs[0]}


def _on_a_copy(original: Scratch, step: str, **arguments: object) -> Outcome:
    with original.copy() as copy:
        return copy.run(step, **arguments)


def _of_pair(small: Outcome, large: Outcome) -> Figures:
    return {"small": small.figures["seconds"], "large": large.figures["seconds"], "peak_mb": large.peak_mb}


def _with_ratios(figures: Figures, **ratios: tuple[str, str]) -> Figures:
    return figures | {name: figures[top] / figures[bottom] for name, (top, bottom) in ratios.items()}
