"""The base of every admin screen: a list, a review page, and tasks. No row is ever edited raw."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.urls import path, resolve, reverse
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from market.approvals.queries import approvals, waiting_on
from market.foundation.access import Actor, Permission, get_or_not_found, require
from market.foundation.errors import NotAllowed, NotFound
from market.foundation.models import Job
from market.foundation.text import Text
from portal.admin.lists import list_screen
from portal.web.blocks import Action, Block, Note
from portal.web.navigation import Section, Todo, row_url
from portal.web.screens import Trail, actor_of, bound, form_screen, screen
from portal.web.values import Link


@dataclass(frozen=True)
class Task:
    label: object
    when: Callable[[Any], bool] | None  # None for a task of the list, which has no row
    primary: bool
    danger: bool
    permission: Permission | None


def task(
    label: object = "",
    *,
    when: Callable[[Any], bool] = lambda row: True,
    primary: bool = False,
    danger: bool = False,
    permission: Permission | None = None,
) -> Callable[[Any], Any]:
    """Make `method(request, actor, row)` a page, with a button on the review page if it has a label."""
    return partial(_mark, Task(label, when, primary, danger, permission))


def list_task(
    label: object = "", *, primary: bool = False, permission: Permission | None = None
) -> Callable[[Any], Any]:
    """Make `method(request, actor)` a page, with a button over the list if it has a label."""
    return partial(_mark, Task(label, None, primary, False, permission))


def _mark(described: Task, method: Any) -> Any:
    method.task = described
    return method


def _offers_nothing(form: forms.Form) -> bool:
    choosers = (field for field in form.fields.values() if field.required and isinstance(field, forms.ChoiceField))
    return any(not any(value for value, _label in field.widget.choices) for field in choosers)


def _awaited(actor: Actor, rows: Sequence[Any]) -> Iterator[Note]:
    """So that nobody takes for done, or asks for again, what still waits for a second person."""
    for approval in waiting_on(*rows, among=approvals(actor)):
        title = Text("{act}: {outcome}", act=approval.title, outcome=approval.get_state_display())
        yield Note(approval.effect.summary, "warning", title, [Action(_("Open"), approval.path)])


class ReviewAdmin(admin.ModelAdmin[Any]):
    section: Section
    position = 50
    permission = Permission.OPERATE  # to do its tasks, and to have its share of the queue
    readers: Sequence[Permission] = (Permission.OVERSEE,)  # any of these opens its list and review pages too
    filter_form: type[forms.Form] | None = None  # typed filters over the list; its `narrow(rows)` applies them
    lead: object = ""  # one sentence under the list's title
    empty: object = ""  # what to do next, when the list is empty
    in_menu = True

    actions = None
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER

    @property
    def heading(self) -> str:
        return str(self.opts.verbose_name_plural)

    def review(self, request: HttpRequest, actor: Actor, row: Any) -> Sequence[Block | None]:
        """What the operator needs to see in order to decide."""
        raise NotFound

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block | None] | None:
        """Blocks to show instead of the list of rows, for a screen that is not a plain list."""
        return None

    def title(self, row: Any) -> str:
        return str(row)

    def records(self, row: Any) -> Sequence[Any]:
        """The rows that its page stands for, and that a request for approval may name."""
        return [row]

    def badge(self, row: Any) -> object:
        return ""

    def refresh(self, row: Any) -> int:
        """Seconds after which the review page redraws itself, while there is something to watch."""
        return 0

    def todos(self, actor: Actor) -> Iterable[Todo]:
        """This screen's part of the queue of decisions."""
        return ()

    def opens_to(self, actor: Actor) -> bool:
        return any(map(actor.can, (self.permission, *self.readers)))

    def offers(self, actor: Actor, row: Any, name: str) -> bool:
        """Whether to show a task's button, where that depends on who looks. The operation still judges."""
        return True

    def route(self, name: str) -> str:
        return f"admin:{self.opts.app_label}_{self.opts.model_name}_{name}"

    def url(self, row: Any = None, name: str = "") -> str:
        """The list, a row's review page, or the task `name` of either."""
        if row is None:
            return reverse(self.route(name or "changelist"))
        return row_url(self.route(name or "change"), row.pk)

    def link(self, row: Any) -> Link:
        """To the review page of a row of any screen."""
        other: Any = self.admin_site.get_model_admin(type(row))
        return Link(other.title(row), other.url(row))

    def trail(self, row: Any = None) -> Trail:
        return [(capfirst(self.heading), self.url()), *([] if row is None else [(self.title(row), self.url(row))])]

    def step(
        self, request: HttpRequest, row: Any, do: Callable[..., Any], form: Any = None, **options: Any
    ) -> HttpResponseBase:
        """`ask`, with the title and the danger of the task that is being served."""
        served = self._tasks[resolve(request.path_info).view_name.removeprefix(self.route(""))]
        return self.ask(request, row, served.label, do, form, **({"danger": served.danger} | options))

    def ask(
        self,
        request: HttpRequest,
        row: Any,
        title: object,
        do: Callable[..., Any],
        form: Any = None,
        **options: Any,
    ) -> HttpResponseBase:
        """A task's form, or its confirmation. `do` gets the fields by name; afterwards the row's page
        opens, or the page of the job, row or address that `do` returns.

        Options are `form_screen`'s, and `nothing`: what to say instead of a form that has nothing to choose from.
        """

        def submit(data: dict[str, Any]) -> Any:
            outcome = do(**data)
            if isinstance(outcome, self.model):
                return self.url(outcome)
            shown = isinstance(outcome, str | HttpResponseBase | Job)
            return outcome if shown else self.url(row)

        form, nothing = form or bound(request), options.pop("nothing", "")
        if nothing and not form.is_bound and _offers_nothing(form):
            note = Note(nothing, actions=[Action(_("Go back"), self.url(row))])
            return screen(request, title, [note], trail=self.trail(row))
        usual: dict[str, Any] = {
            "badge": "" if row is None else format_html('<small class="muted">{}</small>', self.title(row)),
            "button": title,
            "done": _("Saved."),
            "cancel": self.url(row),
            "trail": self.trail(row),
        }
        return form_screen(request, title, form, submit, **(usual | options))

    def get_urls(self) -> list[Any]:
        views: list[tuple[str, str, Any]] = [
            ("", "changelist", self.changelist_view),
            ("<int:pk>/change/", "change", self._review_view),
        ]
        for name, described in self._tasks.items():
            route = f"{'<int:pk>/' if described.when else ''}{name.replace('_', '-')}/"
            views.append((route, name, partial(self._task_view, name)))
        return [
            path(route, self.admin_site.admin_view(view), name=self.route(name).removeprefix("admin:"))
            for route, name, view in views
        ]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.opens_to(actor_of(request))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        """Only the filters on show: the stock rule lets a query string probe any column, sealed ones too."""
        offered = [item[0] if isinstance(item, tuple | list) else item for item in self.list_filter]
        names = [getattr(item, "parameter_name", item) for item in offered]
        endings = ("", "__exact", "__id__exact", "__isnull", "__isempty", "__gte", "__lt")
        return lookup in {f"{name}{ending}" for name in names for ending in endings}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        actor = self._reader(request)
        frame: dict[str, Any] = {"lead": self.lead, "actions": self._buttons(actor, None)}
        if (blocks := self.overview(request, actor)) is not None:
            return screen(request, capfirst(self.heading), blocks, **frame)
        return list_screen(request, self, capfirst(self.heading), self.empty, self.url, self.filter_form, **frame)

    @cached_property
    def _tasks(self) -> dict[str, Task]:
        members = {name: member for owner in reversed(type(self).__mro__) for name, member in vars(owner).items()}
        return {name: m.task for name, m in members.items() if isinstance(getattr(m, "task", None), Task)}

    def _reader(self, request: HttpRequest) -> Actor:
        actor = actor_of(request)
        if not self.opens_to(actor):
            raise NotAllowed
        return actor

    def _buttons(self, actor: Actor, row: Any) -> list[Action]:
        buttons = [
            Action(described.label, self.url(row, name), described.primary, described.danger)
            for name, described in self._tasks.items()
            if described.label
            and actor.can(described.permission or self.permission)
            and (row is None if described.when is None else row is not None and described.when(row))
            and self.offers(actor, row, name)
        ]
        return sorted(buttons, key=lambda button: (not button.primary, button.danger))

    def _review_view(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        actor = self._reader(request)
        row = get_or_not_found(self.get_queryset(request), pk=pk)
        blocks = [*_awaited(actor, self.records(row)), *self.review(request, actor, row)]
        buttons = self._buttons(actor, row)
        frame: dict[str, Any] = {"badge": self.badge(row), "refresh": self.refresh(row), "trail": self.trail()}
        return screen(request, self.title(row), blocks, actions=buttons, template="admin/review.html", **frame)

    def _task_view(self, name: str, request: HttpRequest, pk: int | None = None) -> HttpResponseBase:
        actor, described = actor_of(request), self._tasks[name]
        require(actor, described.permission or self.permission)
        if described.when is None:
            return getattr(self, name)(request, actor)
        row = get_or_not_found(self.get_queryset(request), pk=pk)
        if not described.when(row):
            too_late = Text("This cannot be done at present. Someone may have done it already.")
            return render(request, "refused.html", {"problems": [too_late], "back": self.url(row)}, status=409)
        return getattr(self, name)(request, actor, row)
