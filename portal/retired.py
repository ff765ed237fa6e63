"""What release 0.1 offered and the portal no longer uses. `market/moved.py` leads old imports here."""

import inspect
from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase

from market.foundation.access import Actor


def as_on_page(view: Callable[..., HttpResponseBase], actor: Actor, *arguments: int) -> HttpResponseBase:
    """The file that a page's download view draws, past its sign-in. The view scopes its own query by the actor."""
    return inspect.unwrap(view)(HttpRequest(), actor, *arguments)
