from collections.abc import Iterator

from market.foundation.errors import Problem
from settlement.metering import seals
from settlement.metering.models import Seal
from settlement.runs import ledger


@ledger.check
def sealed_days() -> Iterator[Problem]:
    stored = Seal.objects.select_related("upload").defer("upload__report").iterator(50)
    return ledger.seal_problems("series.seal", ((seal, seals.as_audited(seal)) for seal in stored))
