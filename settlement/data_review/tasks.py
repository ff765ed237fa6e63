from collections.abc import Iterator
from contextlib import suppress

from market.approvals.operations import do_or_ask
from market.foundation import jobs
from market.foundation.errors import Problem, Refused
from settlement.data_review import operations, prices
from settlement.metering import seals
from settlement.metering.models import Seal, Upload
from settlement.metering.prices import ASK_JOB
from settlement.metering.upload_storage import sender_of
from settlement.runs import ledger


@ledger.check
def sealed_days() -> Iterator[Problem]:
    stored = Seal.objects.select_related("upload").defer("upload__report").iterator(50)
    return ledger.seal_problems("series.seal", ((seal, seals.as_audited(seal)) for seal in stored))


@jobs.handler(ASK_JOB)
def ask_for_prices(progress: jobs.Progress, upload: int) -> None:
    row = Upload.objects.get(pk=upload)
    with suppress(Refused):  # it has been asked for, or discarded, meanwhile
        do_or_ask(prices.change_prices, actor=sender_of(row), upload=row, step=prices.ACCEPT, reason="")


@jobs.handler(prices.TELL_JOB)
def tell_of_prices(progress: jobs.Progress, upload: int, reason: str) -> None:
    operations.tell_of_prices(Upload.objects.get(pk=upload), reason)
