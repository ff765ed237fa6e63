"""Records what release 0.1.0 offers and stores. It runs on that release's code, not on this one's:

git worktree add ../release b4aaa16 && cp -r tests/release ../release/tests/ && cd ../release
DEMANDA_DATA=$(mktemp -d) python -m tests.release.record

The data are its demo, and a January with what the demo lacks. All companies and people are invented.
"""

import hashlib
import json
import lzma
import os
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import django

HERE = Path(__file__).parent
RECORDED_AT = datetime(2026, 5, 20, 9, tzinfo=UTC)


def load_demo():
    from portal.demo import loader
    from portal.demo.scenes import srad

    noisy = srad._telemetry

    def to_half_a_megawatt(uf, span, seconds):
        """Without its noise, the telemetry packs into a small file."""
        series = noisy(uf, span, 60)
        return type(series).of(series.kind, series.times, (series.values // 500_000 + 1) * 500_000)

    srad._telemetry = to_half_a_megawatt
    loader.load()


def add_january():
    """20 MW at 65 € for 27 hours. One UF draws 12 MW and the other exports 8, and an hour came post by post."""
    from market.foundation.time import clock
    from market.foundation.time.service_calendar import ServiceCalendar, Window
    from settlement.metering import operations
    from tests.builders import api, close, delivery, participants, srad
    from tests.support.srad_service import JANUARY, at

    with clock.stopped_at(datetime(2025, 11, 3, 9, tzinfo=UTC)):
        actor = close.ready_to_invoice(participants.company("EXPO", nif=close.invented_nif(700)))
        weekends = ServiceCalendar(JANUARY, date(2026, 1, 31), (Window((1,), None, (21, 24)),))
        unit, _ = delivery.delivering_unit(actor, 15, 10, calendar=weekends)
        token, _ = api.token(actor, "data", control_centre=True)
    for minute in range(60):
        moment = at(1, 3, 21) + timedelta(minutes=minute)
        with clock.stopped_at(moment + timedelta(seconds=2)):
            records = [{"uf": uf, "time": moment.isoformat(), "mw": mw} for uf, mw in (("UF1", "12"), ("UF2", "-8"))]
            operations.send_records(actor=token.as_actor(), records=records, unit=unit)
    for uf, mw in (("UF1", 12), ("UF2", -8)):
        srad.telemetry(unit, at(1, 3, 22), at(2, 1), mw, uf)
    close.close_month("srad", JANUARY)


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings.site"
    django.setup()
    from django.conf import settings

    from market.foundation import jobs
    from market.foundation.time import clock
    from portal.management import backups, preparation
    from settlement.invoices import exports
    from settlement.invoices.models import Invoice
    from tests.release import surface

    surface.RELEASED.write_bytes(lzma.compress(json.dumps(surface.describe(Path.cwd()), sort_keys=True).encode()))
    settings.PASSWORD_HASHERS = ["portal.accounts.hashers.DemoHasher"]
    preparation.migrate()
    with clock.stopped_at(RECORDED_AT), jobs.without_workers():
        load_demo()
        add_january()
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in exports.files(Invoice.objects.all())}
    (HERE / "0.1.0-invoices.json").write_text(json.dumps(hashes, indent=1, sort_keys=True) + "\n")
    backups.back_up(copy := Path(settings.DATA_DIR) / "copy")
    (HERE / "0.1.0.sqlite3.xz").write_bytes(lzma.compress(copy.read_bytes(), preset=9))


if __name__ == "__main__":
    main()
