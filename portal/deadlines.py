"""Each person's deadlines, as a calendar feed and as reminders."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import chain, groupby

import icalendar
from django.http import HttpRequest, HttpResponse
from django.utils import translation

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.models import Notice
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import iso
from market.participants import notices, queries
from market.participants.models import User
from portal import areas
from portal.admin.site import load_screens, site
from portal.areas import Agenda
from portal.web.navigation import Todo

REMIND_WITHIN = (timedelta(hours=3), timedelta(days=3))  # once in each


def _todos(actor: Actor) -> list[Todo]:
    load_screens()
    return site.todos(actor) if actor.is_staff else areas.todos(actor)


def feed(request: HttpRequest, token: str) -> HttpResponse:
    """Calendar programs cannot sign in, so the address is the secret."""
    user = get_or_not_found(queries.people().filter(is_active=True), feed_token=token)
    calendar = icalendar.Calendar({"prodid": "-//Demanda Activa//Deadlines//ES", "version": "2.0"})
    shared = bool(queries.with_several_seats([user]))
    calendar.add("x-wr-calname", f"Demanda Activa · {user.acts_for}" if shared else "Demanda Activa")
    with translation.override(user.language):
        for todo in _todos(user.as_actor()):
            if todo.due:
                event = icalendar.Event()
                event.add("uid", f"{todo.key}-{user.pk}@demanda-activa")
                event.add("dtstamp", clock.now())
                event.add("dtstart", todo.shown_due)
                event.add("summary", str(todo.title))
                event.add("description", f"{todo.detail or todo.title}\n{notices.link(user, todo.path, shared)}")
                calendar.add_component(event)
    return HttpResponse(calendar.to_ical(), content_type="text/calendar; charset=utf-8")


def remind() -> None:
    people = list(queries.people().filter(is_active=True).select_related("company"))
    for _, colleagues in groupby(sorted(people, key=_side), _side):
        users = sorted(colleagues, key=lambda user: -len(user.granted))
        due = {(user, _key(todo)): todo for user, todos in _near_deadlines(users) for todo in todos}
        told = set(Notice.objects.filter(user__in=users, key__in={key for _, key in due}).values_list("user", "key"))
        for (user, key), todo in due.items():
            if key and (user.pk, key) not in told:
                subject = Text("Reminder: {task}", task=todo.title)
                notices.tell(
                    [user], subject, Text("The deadline is {due}.", due=todo.shown_due), path=todo.path, key=key
                )


def _side(user: User) -> tuple[int, bool]:
    return user.company_id or 0, user.is_staff


def _near_deadlines(colleagues: list[User]) -> Iterator[tuple[User, list[Todo]]]:
    """A permission only adds tasks, so an agenda with nothing near for someone is not asked for those who may do less.

    Give the colleagues with most permissions first.
    """
    asked: dict[frozenset[Permission], dict[Agenda, list[Todo]]] = {}
    for user in colleagues:
        actor = user.as_actor("job")
        if actor.permissions not in asked:
            idle = {
                agenda
                for permissions, found in asked.items()
                if permissions > actor.permissions
                for agenda, todos in found.items()
                if not todos
            }
            agendas = [_todos] if actor.is_staff else areas.agendas()
            asked[actor.permissions] = {one: list(filter(_key, one(actor))) for one in agendas if one not in idle}
        yield user, list(chain.from_iterable(asked[actor.permissions].values()))


def _key(todo: Todo) -> str:
    """Of the reminder that is due now, or "" if none is."""
    if todo.due is None or (left := todo.due - clock.now()) <= timedelta(0):
        return ""
    within = next((span for span in REMIND_WITHIN if left <= span), None)
    return f"remind:{todo.key}:{iso(todo.due)}:{within.total_seconds():.0f}" if within else ""
