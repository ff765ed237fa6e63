"""What a program can call: modules, names, arguments, commands, flags and routes. `record.py` keeps the release's."""

import ast
import inspect
import json
import lzma
import re
from importlib import import_module
from pathlib import Path

from django.core.management import get_commands, load_command_class
from django.urls import URLResolver, get_resolver

RELEASED = Path(__file__).with_name("0.1.0-names.json.xz")
# Screens and scenes are reached by their routes and commands. Of their insides, only what tests import is promised.
INSIDES = ("portal.pages.", "portal.admin.", "portal.api.areas.", "portal.demo.scenes.", "portal.benchmark.")
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def describe(root):
    names = {}
    for path in sorted(path for layer in ("market", "settlement", "portal") for path in (root / layer).rglob("*.py")):
        module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        if not module.startswith(INSIDES) and not {"migrations", "__main__"} & set(module.split(".")):
            names[module] = dict(_defined(import_module(module), ast.parse(path.read_text()).body))
    for module, name in _used_by_tests(root):
        names.setdefault(module, {})[name] = _arguments(getattr(import_module(module), name))
    return {"names": names, "commands": commands(), "routes": routes()}


def _defined(owner, body, prefix=""):
    for node in body:
        targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
        named = [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
        for name in named + [target.id for target in targets if isinstance(target, ast.Name)]:
            if not name.startswith("_") and name != "Meta" and hasattr(owner, name):
                yield prefix + name, _arguments(getattr(owner, name)) if named else None
                if isinstance(node, ast.ClassDef):
                    yield from _defined(getattr(owner, name), node.body, f"{prefix}{name}.")


def _used_by_tests(root):
    for path in (path for path in (root / "tests").rglob("*.py") if "release" not in path.parts[-2:]):
        source = path.read_text()
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and f"{node.module}.".startswith(INSIDES):
                for alias in node.names:
                    found = getattr(__import__(node.module, fromlist=[alias.name]), alias.name)
                    if not inspect.ismodule(found):
                        yield node.module, alias.name
                        continue
                    for name in re.findall(rf"\b{alias.asname or alias.name}\.([a-zA-Z]\w*)", source):
                        if hasattr(found, name):
                            yield found.__name__, name


def _arguments(thing):
    """Each as its name, whether it can be given by position, and whether it is required."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind < p.VAR_POSITIONAL, p.default is p.empty] for p in parameters if p.kind not in VARIADIC]


def commands():
    own = [name for name, app in get_commands().items() if app == "portal"]
    parsers = {name: load_command_class("portal", name).create_parser("demanda", name) for name in own}
    return {
        name: {(a.option_strings or [a.dest])[-1]: a.required for a in parser._actions}
        for name, parser in parsers.items()
    }


def routes(patterns=None, path="", space=""):
    """Each address, with `<>` for its variable parts, and each name that reverses to one."""
    found = []
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        whole = path + re.sub(r"<[^>]+>", "<>", str(pattern.pattern))
        if isinstance(pattern, URLResolver):
            found += routes(pattern.url_patterns, whole, space + (f"{pattern.namespace}:" if pattern.namespace else ""))
        else:
            found += [f"/{whole}", *([space + pattern.name] if pattern.name else [])]
    return found


def released():
    return json.loads(lzma.decompress(RELEASED.read_bytes()))


def broken_promises(promised=None):
    promised = promised or released()
    broken = [fault for module, names in promised["names"].items() for fault in _module_faults(module, names)]
    present = commands()
    for command, flags in promised["commands"].items():
        now = present.get(command, {})
        broken += [f"{command} has lost {flag}" for flag in flags if flag not in now]
        broken += [
            f"{command} now requires {flag}" for flag, required in now.items() if required and not flags.get(flag)
        ]
    return broken + [f"route {route} is gone" for route in sorted(set(promised["routes"]) - set(routes()))]


def _module_faults(module, names):
    try:
        loaded = import_module(module)
    except ModuleNotFoundError:
        yield f"module {module} is gone"
        return
    for name, before in names.items():
        thing = loaded
        try:
            for part in name.split("."):
                thing = getattr(thing, part)
        except AttributeError:
            yield f"{module}.{name} is gone"
            continue
        if before is not None:
            yield from (f"{module}.{name} {fault}" for fault in _call_faults(before, _arguments(thing) or []))


def _call_faults(before, now):
    in_order = [name for name, positional, _ in before if positional]
    if [name for name, positional, _ in now if positional][: len(in_order)] != in_order:
        yield f"no longer takes ({', '.join(in_order)}) in that order"
    taken, required = {name for name, *_ in now}, {name for name, _, needed in before if needed}
    yield from (f"no longer takes {name}" for name, *_ in before if name not in taken)
    yield from (f"now requires {name}" for name, _, needed in now if needed and name not in required)
