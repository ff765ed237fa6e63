"""The `demanda` command, and `manage.py`."""

import os
import sys

# These check figures on anyone's machine: they open no database and write no data folder.
OFFLINE_COMMANDS = {"check_register", "clear_auction", "clear_reserves", "read_series", "settle_case"}


def main() -> None:
    offline = len(sys.argv) > 1 and sys.argv[1] in OFFLINE_COMMANDS
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings.base" if offline else "portal.settings.site"

    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
