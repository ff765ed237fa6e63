"""Invented demand and imbalances, and the allocation of the first month's cost, which invoices the BRPs."""

from datetime import date, timedelta
from functools import partial

import numpy as np

from market.foundation.time.local import month_span
from portal.demo.timeline import Demo
from settlement.allocation import operations, queries
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import HOUR, Kind, Series, to_ms

MEAN_MW = {"FORJ": 41, "CEME": 17, "LUZA": 950, "BRIS": 1400, "QUIM": 27, "RESTO (DEMO)": 24_500}


def plan(demo: Demo) -> None:
    for offset in range(-3, 0):  # after the closes, so that the later months are left for the visitor to allocate
        demo.at(demo.now - timedelta(hours=2, minutes=30), partial(_send, demo, demo.month(offset)))
    demo.at(demo.now - timedelta(hours=2), partial(_allocate, demo))


def _send(demo: Demo, month: date) -> None:
    start, end = map(to_ms, month_span(month))
    times, dice = np.arange(start, end, HOUR // 4), np.random.default_rng(month.month)
    shape = 1 + 0.15 * np.cos((times / HOUR - 15) * np.pi / 12)
    series = {}
    for brp, mw in MEAN_MW.items():
        kwh = mw * 250 * shape
        series[keys.demand(brp)] = Series.of(Kind.DEMAND, times, np.rint(kwh) * 10**6, 15)
        series[keys.imbalance(brp)] = Series.of(Kind.IMBALANCE, times, np.rint(dice.normal(0, kwh * 0.04)) * 10**6, 15)
    store_series(actor=demo.operator, series=series, name=f"Demanda y desvíos {month:%m/%Y} (demo)")


def _allocate(demo: Demo) -> None:
    if demo.first_day in queries.closed_months():
        operations.start_allocation(actor=demo.operator, month=demo.first_day)
