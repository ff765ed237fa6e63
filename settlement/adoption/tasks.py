from datetime import date

from market.foundation import jobs
from settlement.adoption import operations, shadow  # noqa: F401 (it registers the acts that need a second person)
from settlement.adoption.models import Adoption


@jobs.handler("adoption.shadow")
def shadow_run(progress: jobs.Progress, adoption_id: int, month: str) -> dict[str, str]:
    adoption = Adoption.objects.get(pk=adoption_id)
    shadow.run(adoption, date.fromisoformat(month), progress)
    return {"path": adoption.path}
