"""Throwaway installations. Nothing of the caller's settings reaches them, so no benchmark can touch real data."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from django.core.management.base import CommandError

import portal

Figures = dict[str, Any]
_THEIRS = ("DEMANDA_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CELERY_", "PROMETHEUS_")


class Outcome(NamedTuple):
    figures: Figures
    peak_mb: int


@dataclass(frozen=True)
class Scratch:
    folder: Path
    servers: Mapping[str, str] = field(default_factory=dict)  # a DATABASE_URL and a REDIS_URL, if not embedded

    @property
    def environment(self) -> dict[str, str]:
        source = str(Path(portal.__path__[0]).parent)
        return {
            **{name: value for name, value in os.environ.items() if not name.startswith(_THEIRS)},
            **self.servers,
            "DEMANDA_DATA": str(self.folder),
            "DJANGO_SETTINGS_MODULE": "portal.settings.site",
            "PYTHONPATH": os.pathsep.join(filter(None, [source, os.environ.get("PYTHONPATH")])),
        }

    def run(self, step: str, **arguments: object) -> Outcome:
        """Call `.module.function` of this package in a new process, whose memory is then that step's alone."""
        command = [sys.executable, "-m", "portal.benchmark", step, json.dumps(arguments)]
        done = subprocess.run(command, env=self.environment, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            cause = done.stderr.strip() or f"status {done.returncode}"
            raise CommandError(f"The step {step} failed: {cause}")
        return Outcome(**json.loads(done.stdout.splitlines()[-1]))

    @contextmanager
    def copy(self) -> Iterator["Scratch"]:
        with empty() as twin:
            shutil.copytree(self.folder, twin.folder, copy_function=_copy_to_disk, dirs_exist_ok=True)
            yield twin


@contextmanager
def empty(**servers: str) -> Iterator[Scratch]:
    with TemporaryDirectory(prefix="demanda-benchmark-") as folder:
        yield Scratch(Path(folder), servers)


def _copy_to_disk(source: str, target: str) -> None:
    """Otherwise the first commit that is timed would also wait for the copy to be written."""
    with open(shutil.copy(source, target), "ab") as file:
        os.fsync(file.fileno())
