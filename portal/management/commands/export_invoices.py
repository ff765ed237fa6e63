from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from market.foundation.text import Text
from portal.management import base
from portal.management.preparation import require_database
from settlement.invoices import exports
from settlement.invoices.models import Invoice


class Command(base.Command):
    help = "Write every issued invoice into a folder, as NUMBER.pdf and NUMBER.xml."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        require_database()
        folder.mkdir(parents=True, exist_ok=True)
        invoices = Invoice.objects.all()
        for name, content in exports.files(invoices):
            (folder / name).write_bytes(content)
        self.stdout.write(str(Text("Invoices written to {folder}: {count}.", folder=folder, count=invoices.count())))
