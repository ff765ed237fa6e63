from market.claims import kinds
from market.foundation import jobs
from market.foundation.services import Service
from market.outages import regimes
from settlement.metering import signs
from settlement.metering.coverage import NEEDS
from settlement.runs import settlers
from settlement.runs.holds import queries as holds
from settlement.srad import (
    claims,
    coverage,
    doubts,
    estimates,
    inputs,
    outlook,
    voiding,  # noqa: F401 (it registers acts for four eyes)
)
from settlement.srad.settler import SradSettler

settlers.register(SradSettler())
holds.register(Service.SRAD, doubts.of_run)
kinds.register(claims.KIND)
signs.DECLARED.append(inputs.declared_signs)
NEEDS[Service.SRAD] = coverage.needs
regimes.COSTS[Service.SRAD] = estimates.outage_cost


@jobs.handler(outlook.JOB)
def refresh_outlooks(progress: jobs.Progress) -> None:
    outlook.refresh_all(progress)


@jobs.every(minutes=1)
def keep_outlooks_fresh() -> None:
    if outlook.is_stale():
        outlook.refresh_soon()
