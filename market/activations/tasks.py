from datetime import datetime

from market.activations import distributors, orders
from market.activations.models import Activation, Dispatch
from market.alerts import recipients
from market.delivery.queries import members
from market.foundation import jobs
from market.foundation.services import Service
from market.foundation.time.local import QUARTER
from market.register.models import Unit


def supplies_in_the_up(unit: Unit, moment: datetime) -> set[str]:
    """A site that was qualified but left out of the UP must not be told to stop."""
    return {cups for member in members(unit, moment, moment + QUARTER) for cups in member.cups}


recipients.SUPPLIES_CALLED[Service.SRAD] = supplies_in_the_up


@jobs.every(seconds=1)
def release_ended() -> None:
    orders.release_ended()


@jobs.handler("activations.tell_distributors", queue=jobs.ALERTS)
def tell_distributors(progress: jobs.Progress, dispatch_id: int) -> None:
    distributors.tell(Dispatch.objects.get(pk=dispatch_id))


@jobs.handler("activations.tell_of_stop", queue=jobs.ALERTS)
def tell_of_stop(progress: jobs.Progress, activation_id: int) -> None:
    distributors.tell_of_stop(Activation.given.get(pk=activation_id))
