from market.activations import distributors, orders
from market.activations.models import Activation, Dispatch
from market.foundation import jobs


@jobs.every(seconds=1)
def release_ended() -> None:
    orders.release_ended()


@jobs.handler("activations.tell_distributors", queue=jobs.ALERTS)
def tell_distributors(progress: jobs.Progress, dispatch_id: int) -> None:
    distributors.tell(Dispatch.objects.get(pk=dispatch_id))


@jobs.handler("activations.tell_of_stop", queue=jobs.ALERTS)
def tell_of_stop(progress: jobs.Progress, activation_id: int) -> None:
    distributors.tell_of_stop(Activation.given.get(pk=activation_id))
