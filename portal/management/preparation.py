"""A command that writes brings the database up to date, and one that reads insists that it is."""

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from market.foundation.errors import Refused
from market.foundation.text import Text


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)


def require_database() -> None:
    """For commands that only read: they must neither create a database nor pass on an empty one."""
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refused(Text("The database is missing or out of date. Check DEMANDA_DATA, or run “migrate”."))
