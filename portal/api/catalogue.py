"""Finds the areas."""

import pkgutil
from functools import cache
from importlib import import_module

from portal.api import areas as package
from portal.api.routes import Area, Endpoint


@cache
def areas() -> list[Area]:
    modules = [import_module(f"{package.__name__}.{found.name}") for found in pkgutil.iter_modules(package.__path__)]
    return list({module.area.name: module.area for module in modules}.values())  # a large area has two modules


def endpoints() -> list[Endpoint]:
    return [endpoint for area in areas() for endpoint in area.endpoints]
