from typing import Any

from market.foundation.pdf import require_renderer
from market.participants.queries import demo_is_loaded
from portal.demo import loader
from portal.demo.logins import login_lines
from portal.management import base
from portal.management.preparation import migrate


class Command(base.Command):
    help = "Migrate, and load the demo into an empty database. No worker is needed."

    def handle(self, *args: Any, **options: Any) -> None:
        require_renderer()
        migrate()
        if demo_is_loaded():
            self.stdout.write("The demo is already loaded.")
        else:
            loader.load()
            self.stdout.write("The demo is loaded. Its companies and people are invented.")
        self.stdout.write(login_lines())
