"""A control centre, and its posts."""

from dataclasses import replace
from datetime import timedelta

from market.foundation.time import clock
from settlement.metering import operations
from settlement.metering.series import Kind


def centre(administrator):
    return replace(administrator, control_centre=True, channel="api")


def samples(start, *mws, seconds=12, uf="UF1", valid=True):
    times = (start + timedelta(seconds=seconds * n) for n in range(len(mws)))
    return [
        {"uf": uf, "time": at.isoformat(), "mw": str(mw), "valid": valid} for at, mw in zip(times, mws, strict=True)
    ]


def post(actor, records, at=None, kind=Kind.TELEMETRY, **options):
    """With `at`, the clock moves there first."""
    if at:
        clock.move_to(at)
    return operations.send_records(actor=actor, records=records, kind=kind, **options)
