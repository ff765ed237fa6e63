"""The `demanda` command, and `manage.py`."""

import os
import sys
from io import TextIOWrapper

# These check figures on anyone's machine: they open neither the portal's database nor its data folder.
OFFLINE_COMMANDS = {
    "benchmark",
    "check_register",
    "clear_auction",
    "clear_reserves",
    "read_series",
    "settle_case",
    "settlement_calendar",
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # results hold € and accents, whatever the locale
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    offline = len(sys.argv) > 1 and sys.argv[1] in OFFLINE_COMMANDS
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings.base" if offline else "portal.settings.site"

    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        settings.INSTALLED_APPS  # noqa: B018  (Django would hide this fault behind "Unknown command")
    except (ImproperlyConfigured, OSError) as fault:
        sys.exit(f"The settings cannot be used: {fault}")
    try:
        execute_from_command_line(sys.argv)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
