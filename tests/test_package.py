import tomllib
from importlib.metadata import requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.commands import ROOT


def test_requirements_pin_all_that_the_project_needs_within_its_ranges():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if line and not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    waiting = [Requirement(line) for line in project["dependencies"] + project["optional-dependencies"]["benchmark"]]
    seen = set()
    while waiting:
        needed = waiting.pop()
        assert pins.get(canonicalize_name(needed.name), "0") in needed.specifier, needed
        assert canonicalize_name(needed.name) in pins, needed
        if str(needed) not in seen:
            seen.add(str(needed))
            extras = [{"extra": extra} for extra in ("", *needed.extras)]
            below = map(Requirement, requires(needed.name) or ())
            waiting += [one for one in below if not one.marker or any(map(one.marker.evaluate, extras))]
