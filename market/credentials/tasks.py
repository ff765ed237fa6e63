from market.credentials import leaving
from market.credentials.models import Replay, Usage
from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR
from market.participants.operations import ON_LEAVING

ON_LEAVING.append(leaving.decide_tokens)
jobs.every(minutes=1)(leaving.catch_up)


@jobs.every(minutes=10)
def forget_old_requests() -> None:
    now = clock.now()
    Replay.objects.filter(created_at__lt=now - DAY).delete()
    Usage.objects.filter(minute__lt=now - HOUR).delete()
