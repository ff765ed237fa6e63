from datetime import date

from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.interruptibility.operations.compliance import set_exclusions
from settlement.interruptibility import programmes, queries, wording
from settlement.interruptibility.settler import InterruptibilitySettler
from settlement.metering import checks
from settlement.metering.series import Kind
from settlement.runs import publication, settlers
from settlement.runs.holds import queries as holds
from settlement.runs.holds.rules import share_kept
from settlement.runs.models import Run

settlers.register(InterruptibilitySettler())
holds.register(Service.INTERRUPTIBILITY, lambda run: lambda one, earlier: [share_kept(holds.own_lines(one), earlier)])
checks.register(programmes.check_upload)
checks.register_additions(Kind.PROGRAMME, programmes.check_upload)


@publication.after_publication
def follow_exclusions(run: Run) -> None:
    if run.service != Service.INTERRUPTIBILITY or not run.is_final:
        return
    for provider in queries.providers_in(run):
        if (statement := queries.last_close(provider)) and statement.calculation:
            listed = statement.calculation.notes.get("exclusions", [])
            grounds = {product: (date.fromisoformat(month), wording.cause(cause)) for product, month, cause in listed}
            set_exclusions(actor=SYSTEM, provider=provider, grounds=grounds)
