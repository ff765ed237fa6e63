from argparse import ArgumentParser
from typing import Any

from market.approvals import operations, queries
from portal.management import base
from portal.management.preparation import require_database


class Command(base.Command):
    help = "Say whether acts that move money need a second person, or switch that on or off."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("state", nargs="?", choices=["on", "off"])
        parser.add_argument("--reason", default="", help="needed to switch off; the staff are told it")

    def handle(self, *args: Any, state: str | None, reason: str, **options: Any) -> None:
        require_database()
        if state:
            operations.switch(actor=base.ACTOR, on=state == "on", reason=reason)
        self.stdout.write(f"Four eyes are {'on' if queries.is_on() else 'off'}.")
