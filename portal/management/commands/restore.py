from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.management import backups, base
from portal.management.preparation import migrate


class Command(base.Command):
    help = "Load a backup into an empty database, and migrate it to this version."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        backups.restore(file)
        migrate()
        self.stdout.write(f"Restored from {file}. Check it with verify_ledger.")
