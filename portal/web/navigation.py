"""What an area adds to the menu and to the list of things that need action."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from enum import IntEnum
from functools import cache

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Permission
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import to_local


class Section(IntEnum):
    MARKET = 1
    DELIVERY = 2
    MONEY = 3
    INTERRUPTIBILITY = 4
    RESERVES = 5
    PUBLIC = 6
    ORGANISATION = 7

    @property
    def label(self) -> object:
        return _SECTION_LABELS[self]

    @property
    def service(self) -> Service | None:
        """The service whose switch hides this section."""
        return {Section.INTERRUPTIBILITY: Service.INTERRUPTIBILITY, Section.RESERVES: Service.RESERVES}.get(self)


_SECTION_LABELS = {
    Section.MARKET: _("Register and auctions"),
    Section.DELIVERY: _("Day to day"),
    Section.MONEY: _("Settlement and billing"),
    Section.INTERRUPTIBILITY: _("Interruptibility"),
    Section.RESERVES: _("Replacement reserves"),
    Section.PUBLIC: _("Public information"),
    Section.ORGANISATION: _("Organisation"),
}


@dataclass(frozen=True)
class MenuItem:
    """Staff get the admin's screens, the public items, and those marked `staff`."""

    section: Section
    position: int
    label: object
    route: str
    permission: Permission | None = Permission.VIEW  # None: anyone, signed in or not
    staff: bool = False
    readers: Sequence[Permission] = ()  # any of these shows it too


@dataclass(frozen=True)
class Todo:
    """Something that waits for the actor. One with a `due` time is also a calendar event and a reminder."""

    key: str  # the same for as long as it is the same task
    title: Text
    path: str
    due: datetime | None = None
    detail: Text | None = None
    urgent: bool = False

    @property
    def shown_due(self) -> datetime | None:
        """A term that ends at midnight is given as 23:59 of its last day: "by the 22nd, 00:00" reads as a day more."""
        if self.due is not None and to_local(self.due).time() == time.min:
            return self.due - timedelta(minutes=1)
        return self.due

    @property
    def overdue(self) -> bool:
        return self.due is not None and self.due < clock.now()


def row_url(route: str, *ids: int) -> str:
    """`reverse`, for a page that links to hundreds of rows."""
    return _pattern(route, len(ids)).format(*ids)


@cache
def _pattern(route: str, count: int) -> str:
    stand_in = "9" * 12
    return reverse(route, args=[stand_in] * count).replace(stand_in, "{}")
