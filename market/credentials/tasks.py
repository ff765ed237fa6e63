from market.credentials.models import Replay, Usage
from market.foundation import jobs
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR


@jobs.every(minutes=10)
def forget_old_requests() -> None:
    now = clock.now()
    Replay.objects.filter(created_at__lt=now - DAY).delete()
    Usage.objects.filter(minute__lt=now - HOUR).delete()
