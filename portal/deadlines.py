"""Each person's deadlines, as a calendar feed and as reminders."""

from datetime import timedelta

import icalendar
from django.http import HttpRequest, HttpResponse
from django.utils import translation

from market.foundation.access import Actor, get_or_not_found
from market.foundation.models import Notice
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import iso
from market.participants import notices, queries
from portal import areas
from portal.admin.site import load_screens, site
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
    alike: dict[tuple[int | None, str], list[Todo]] = {}  # people of one company and role have the same tasks
    for user in queries.people().filter(is_active=True).select_related("company"):
        group = (user.company_id, user.role)
        if group not in alike:
            alike[group] = _todos(user.as_actor("job"))
        due = {key: todo for todo in alike[group] if (key := _reminder_key(todo))}
        told = set(Notice.objects.filter(user=user, key__in=due).values_list("key", flat=True))  # this takes no lock
        for key, todo in due.items():
            if key not in told:
                body = Text("The deadline is {due}.", due=todo.shown_due)
                notices.tell([user], Text("Reminder: {task}", task=todo.title), body, path=todo.path, key=key)


def _reminder_key(todo: Todo) -> str:
    """Of the reminder that is due now, or "" if none is."""
    if todo.due is None or (left := todo.due - clock.now()) <= timedelta(0):
        return ""
    within = next((span for span in REMIND_WITHIN if left <= span), None)
    return f"remind:{todo.key}:{iso(todo.due)}:{within.total_seconds():.0f}" if within else ""
