from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.text import Text
from settlement.guarantees import assessment, queries
from settlement.interruptibility.queries import providers_in
from settlement.payments import holds
from settlement.runs import publication
from settlement.runs.models import Run

holds.register(queries.block_reasons)


@publication.after_publication
def assess_after_a_close(run: Run) -> None:
    if run.service == Service.INTERRUPTIBILITY and run.is_final:
        title = Text("Work out the guarantees after {month}", month=month_text(run.month))
        jobs.enqueue("guarantees.assess", title=title, key=str(run.pk), run_id=run.pk)


@jobs.handler("guarantees.assess")
def assess(progress: jobs.Progress, run_id: int) -> None:
    providers = list(providers_in(Run.objects.get(pk=run_id)))
    for done, provider in enumerate(providers, 1):
        assessment.assess(actor=SYSTEM, provider=provider)
        progress(done, len(providers))
