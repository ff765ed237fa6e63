from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.management import backups, base


class Command(base.Command):
    help = "Copy the whole database into one new file. The portal may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        backups.back_up(file)
        self.stdout.write(f"Backed up to {file}.")
