"""Nothing is in a state that has no way out."""

from django.db import transaction

from market.foundation.errors import Refused
from market.foundation.models import Job
from tests.stateful.game import WAYS_OUT, promise


@promise("")
def whatever_waits_can_be_ended(world):
    assert not Job.objects.filter(state=Job.State.FAILED).values_list("kind", "message")
    with transaction.atomic():
        for find in WAYS_OUT:
            for end in find(world):
                try:
                    end()
                except Refused as refusal:
                    raise AssertionError(f"No way out by {find.__name__}: {refusal}") from refusal
        transaction.set_rollback(True)
