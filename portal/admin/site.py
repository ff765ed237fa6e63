"""The admin site. It opens on the queue of decisions, and signs people in through the portal's login."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst

from market.foundation.access import Actor
from market.foundation.errors import NotAllowed
from portal.admin import queue
from portal.admin.review import ReviewAdmin
from portal.web.navigation import MenuItem, Todo
from portal.web.screens import actor_of


class OperatorSite(admin.AdminSite):
    final_catch_all_view = False

    @property
    def screens(self) -> list[ReviewAdmin]:
        return [one for one in self._registry.values() if isinstance(one, ReviewAdmin)]

    def menu(self) -> list[MenuItem]:
        return [
            MenuItem(
                one.section,
                one.position,
                capfirst(one.heading),
                one.route("changelist"),
                one.permission,
                True,
                one.readers,
            )
            for one in self.screens
            if one.in_menu
        ]

    def todos(self, actor: Actor) -> list[Todo]:
        return [todo for one in self._open_to(actor) for todo in one.todos(actor)]

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        guarded = super().admin_view(view, cacheable)

        def staff_only(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if not self.has_permission(request):
                raise NotAllowed
            return guarded(request, *args, **kwargs)

        return staff_only

    def get_urls(self) -> list[Any]:
        # The stock login would skip the second factor, and the rest has no use here.
        return [url for url in super().get_urls() if getattr(url, "name", None) in (None, "index", "login")]

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect("admin:index") if request.user.is_authenticated else redirect_to_login("/admin/")

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        return {}

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        actor = actor_of(request)
        return queue.page(request, actor, self._open_to(actor))

    def _open_to(self, actor: Actor) -> list[ReviewAdmin]:
        return [one for one in self.screens if actor.can(one.permission)]


site = OperatorSite()


def load_screens() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
