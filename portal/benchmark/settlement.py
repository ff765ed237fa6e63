"""The national month's close, from the order to the last stored entry, and its re-settlement."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.models import Job
from market.foundation.services import Service
from market.foundation.text import verbatim
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local, day_span
from market.register.models import PhysicalUnit, Unit
from portal.benchmark.telemetry import MONTH
from portal.benchmark.timing import seconds
from settlement.metering import keys
from settlement.metering import queries as metering
from settlement.metering.operations import store_series
from settlement.metering.series import Series
from settlement.runs import operations
from settlement.runs.models import Run, Statement, StoredEntry
from settlement.srad.rules.settle import DCBANRAD, OPBANRAD

CLOSED = at_local(date(2026, 2, 27), 12)
_ROUNDING_MW = 0.0005 + 1e-9  # NUM-1: the portal rounds each hour to the kW
_LONGEST_WAIT = 1800


def in_process() -> dict[str, float]:
    """On one core. It leaves the month closed, and then re-settled after a day of one UF has changed."""
    with clock.stopped_at(CLOSED), jobs.without_workers():
        whole = seconds(lambda: _close(jobs.run_pending))
        _publish(statements=Unit.objects.count())
        clock.move_to(CLOSED + HOUR)
        _correct_a_day()
        again = seconds(_resettle)
        _publish(statements=1)
    return {"seconds": whole, "resettlement_seconds": again}


def by_workers(count: int) -> dict[str, float]:
    """Through the broker, by worker processes that are already up."""
    with _workers(count) as wait:
        for _ in range(count):
            jobs.enqueue("runs.watch", title=verbatim("Benchmark"))
        wait()
        taken = seconds(lambda: _close(wait))
    _ready(statements=Unit.objects.count())
    return {"seconds": taken}


def compare(reference: str) -> dict[str, int]:
    """The close against DuckDB, in the units that it checked. Hours that an activation exempts are left out (SET-4)."""
    theirs = {(unit, hour): mw for unit, hour, mw in json.loads(Path(reference).read_text())}
    numbers = {pk: number for number, pk in enumerate(Unit.objects.order_by("pk").values_list("pk", flat=True))}
    rows = StoredEntry.objects.filter(calculation__statements__run__kind=Run.Kind.CLOSE).order_by("id")
    checked = {unit for unit, _ in theirs}
    own = rows.filter(calculation__unit__in=[pk for pk, number in numbers.items() if number in checked])
    ours, exempt = {}, 0
    for unit, start, concept, mw, detail in own.values_list(
        "calculation__unit", "start", "concept", "quantity", "detail"
    ):
        if concept == DCBANRAD and "basis" in detail:
            exempt += 1
        elif concept in (DCBANRAD, OPBANRAD):
            ours[numbers[unit], int(start.timestamp()) // 3600] = float(mw) if concept == OPBANRAD else 0
    wrong = sum(abs(mw - theirs[key]) > _ROUNDING_MW for key, mw in ours.items())
    if wrong or len(ours) + exempt != len(theirs):
        raise RuntimeError(f"Of DuckDB's {len(theirs)} hours, the portal has {len(ours) + exempt}; {wrong} differ.")
    return {"hours_agreed": len(ours), "entries": rows.count()}


def _close(finish: Callable[[], None]) -> None:
    operations.start_run(actor=SYSTEM, service=Service.SRAD, month=MONTH, kind=Run.Kind.CLOSE)
    finish()


def _resettle() -> None:
    """The run is not told which unit has changed."""
    operations.resettle(actor=SYSTEM, service=Service.SRAD, month=MONTH, cause="Corrected telemetry")
    jobs.run_pending()


def _correct_a_day() -> None:
    key = keys.telemetry(PhysicalUnit.objects.earliest("pk"))
    day = metering.load(key, *day_span(MONTH.replace(day=14)))
    corrected = Series.of(key.kind, day.times, day.values - 500_000)
    store_series(actor=SYSTEM, series={key: corrected}, name="A corrected day")
    jobs.run_pending()


def _ready(statements: int) -> Run:
    run = Run.objects.latest("id")
    settled = run.statements.filter(state=Statement.State.SETTLED).count()
    if run.state != Run.State.READY or not settled == run.statements.count() == statements:
        raise RuntimeError(f"The run is {run.state}, and has settled {settled} units of {statements}.")
    return run


def _publish(statements: int) -> None:
    operations.publish_run(actor=SYSTEM, run=_ready(statements))
    jobs.run_pending()


@contextmanager
def _workers(count: int) -> Iterator[Callable[[], None]]:
    """Gives a function that waits until they have done every job."""
    command = [sys.executable, "-m", "portal", "serve", "--only=worker", f"--worker-processes={count}"]
    live = Job.objects.filter(queue=jobs.WORK, kind__startswith="runs.", finished_at=None)

    def wait() -> None:
        deadline = time.monotonic() + _LONGEST_WAIT
        while live.exists():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("The workers did not finish their jobs.")
            time.sleep(0.05)

    with subprocess.Popen(command, stdout=sys.stderr) as process:
        try:
            yield wait
        finally:
            process.terminate()
