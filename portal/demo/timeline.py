"""The demo's dates, all counted from the present, and the steps that happen on them."""

import heapq
from collections.abc import Callable
from datetime import date, datetime, timedelta
from itertools import count
from pathlib import Path

from django.conf import settings

from market.foundation import jobs
from market.foundation.access import Actor
from market.foundation.time import clock
from market.foundation.time.local import DAY, add_months, at_local, local_day
from market.foundation.time.working_days import WorkingDays
from market.participants.models import User
from portal.demo import cast

Step = Callable[[], object]


def files_folder() -> Path:
    return Path(settings.DATA_DIR) / "demo-files"


class Demo:
    """An SRAD delivery of six months began three months before this one; the next is on auction now."""

    def __init__(self, now: datetime) -> None:
        self.now = now
        self.today = local_day(now)
        self.working_days = WorkingDays()
        self.first_day = self.month(-3)
        self.last_day = self.month(3) - DAY
        self.founded = at_local(self.month(-6), 9)  # companies apply and are admitted
        self.qualified = self.founded + timedelta(days=7)  # units are qualified by now
        self.auction_day = self.working_days.shift(self.first_day, -16)
        self.files: dict[str, bytes] = {}  # for the visitor to upload
        self._steps: list[tuple[datetime, bool, int, Step]] = []
        self._order = count()

    def month(self, offset: int) -> date:
        return add_months(self.today, offset)

    def working_day(self, month: date, nth: int, hour: int = 10, minute: int = 0) -> datetime:
        return at_local(self.working_days.nth_from(month, nth), hour, minute)

    def at(self, moment: datetime, step: Step) -> None:
        """Do the step with the clock at that moment, unless it is still to come. A step may add others."""
        if moment <= self.now:
            heapq.heappush(self._steps, (moment, False, next(self._order), step))

    def at_the_end(self, step: Step) -> None:
        """Do the step now, after all those of `at`. Such steps keep their order, and scenes are planned by name."""
        heapq.heappush(self._steps, (self.now, True, next(self._order), step))

    @property
    def operator(self) -> Actor:
        return User.objects.get(email=cast.OPERATOR).as_actor("admin")

    def actor(self, code: str) -> Actor:
        """The administrator of the company with this code."""
        return User.objects.get(email=cast.MEMBERS[code].email()).as_actor()

    def play(self) -> None:
        while self._steps:
            moment, _, _, step = heapq.heappop(self._steps)
            with clock.stopped_at(moment):
                step()
                jobs.run_pending()
        folder = files_folder()
        folder.mkdir(exist_ok=True)
        for name, content in self.files.items():
            (folder / name).write_bytes(content)
