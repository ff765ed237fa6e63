import time
from datetime import timedelta

from market.foundation import jobs
from market.foundation.text import Text, show_number
from market.foundation.time import clock
from settlement.metering import folding, operations, sealing, upload_creation
from settlement.metering.models import MarkedFile, Upload

SEAL_JOB, FOLD_JOB = "metering.seal", "metering.fold"
BYTES_A_VALUE = 40  # a line of telemetry, to guess how far a file has been read


@jobs.handler(upload_creation.READ_JOB)
def read(progress: jobs.Progress, upload: int) -> dict[str, str]:
    row = Upload.objects.get(pk=upload)
    expected = sum(row.originals.values_list("size", flat=True)) // BYTES_A_VALUE
    done, told = 0, time.monotonic()

    def tell(values: int) -> None:
        nonlocal done, told
        done += values
        if time.monotonic() - told > 1:
            told = time.monotonic()
            progress(done, max(expected, done * 10 // 9), Text("Values read: {count}", count=show_number(done)))

    operations.read_upload(row, tell)
    return {"path": row.path}


@jobs.handler(SEAL_JOB)
def seal(progress: jobs.Progress) -> None:
    sealing.seal_finished_days(progress)


@jobs.every(minutes=10)
def seal_soon() -> None:
    if sealing.units_due():
        jobs.enqueue(SEAL_JOB, title=Text("Seal the live telemetry of finished days"), key="all")


@jobs.handler(FOLD_JOB)
def fold(progress: jobs.Progress) -> None:
    folding.fold_crowded_days(progress)


@jobs.every(hours=24)
def fold_soon() -> None:
    if folding.crowded_days():
        jobs.enqueue(FOLD_JOB, title=Text("Seal the live telemetry of finished days"), key="all")


@jobs.every(hours=1)
def forget_marked_files() -> None:
    MarkedFile.objects.filter(created_at__lt=clock.now() - timedelta(days=1)).delete()
