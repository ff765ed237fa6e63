from market.auctions import verification
from market.claims import kinds
from market.foundation import jobs
from settlement.runs import carry, claims, engine, ledger, schedule, watch
from settlement.runs.adjustments import operations  # noqa: F401 (it registers an act for four eyes)
from settlement.runs.models import Run, Statement

kinds.register(claims.KIND)
ledger.check(verification.problems)


@jobs.handler("runs.pin")
def pin_run(progress: jobs.Progress, run_id: int) -> dict[str, str]:
    run = Run.objects.get(pk=run_id)
    engine.pin(run, progress)
    return {"path": run.path}


@jobs.handler("runs.settle")
def settle_unit(progress: jobs.Progress, statement_id: int) -> None:
    engine.settle(Statement.objects.select_related("run", "unit").get(pk=statement_id))


@jobs.handler("runs.carry")
def carry_forward(progress: jobs.Progress, run_id: int) -> None:
    carry.carry(Run.objects.get(pk=run_id))


@jobs.handler("runs.watch")
def look_for_new_facts(progress: jobs.Progress, however_old: bool = False) -> None:
    watch.propose_resettlements(however_old)


@jobs.every(hours=6)
def watch_closed_months() -> None:
    watch.look_soon()


@jobs.every(seconds=10)
def rescue_runs() -> None:
    engine.rescue()


@jobs.every(minutes=1)
def follow_calendar() -> None:
    schedule.publish_calendars()
    schedule.advance_months()
