from market.activations import distributors, orders
from market.activations.models import Dispatch
from market.foundation import jobs


@jobs.every(seconds=1)
def release_ended() -> None:
    orders.release_ended()


@jobs.handler("activations.tell_distributors", queue=jobs.ALERTS)
def tell_distributors(progress: jobs.Progress, dispatch_id: int) -> None:
    distributors.tell(Dispatch.objects.get(pk=dispatch_id))
