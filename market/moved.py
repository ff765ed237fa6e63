"""Where released modules and names live now. A program that uses an old path still works.

This is the only place that knows the old paths: the project's own code uses the new ones.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Old module: new module. For one that was split, give where most of it went, and list the rest in NAMES.
MODULES: dict[str, str] = {
    "portal.pages.areas": "portal.areas",
    "portal.management.database": "portal.management.preparation",
}

# "old.module:name": "new.module:name"
NAMES: dict[str, str] = {
    "portal.api.files:as_on_page": "portal.retired:as_on_page",
    "market.delivery.rules:REGISTRATION_DAYS": "market.rule_sets:REGISTRATION_DAYS",
    "market.documents.queries:nominal_mw": "market.outages.power:maximum_mw",
    "market.foundation.tasks:log": "market.foundation.jobs:log",
    "portal.frame:Entry": "portal.menu:Entry",
}


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _OldModule())
        if not any(old.startswith(f"{name}:") for old in NAMES):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            spec.loader = _WithOldNames(spec.loader)
        return spec


class _OldModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        new = import_module(MODULES[module.__name__])
        if any(old.startswith(f"{module.__name__}:") for old in NAMES):
            _answer_to_old_names(module, new)
        else:
            sys.modules[module.__name__] = new


class _WithOldNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self.loader.exec_module(module)
        _answer_to_old_names(module)


def _answer_to_old_names(module: ModuleType, rest: ModuleType | None = None) -> None:
    def find(name: str) -> Any:
        if target := NAMES.get(f"{module.__name__}:{name}"):
            home, _, new_name = target.partition(":")
            return getattr(import_module(home), new_name)
        if rest is None or name.startswith("__"):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return getattr(rest, name)

    vars(module)["__getattr__"] = find


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
