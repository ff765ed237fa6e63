from typing import Any

from django.core.management.base import CommandError
from django.core.management.commands import migrate
from django.db import DatabaseError, connections, transaction


class Command(migrate.Command):
    """Django's, in one transaction: a failure must not leave the append-only triggers off."""

    help = "Bring the database up to date. If that fails, nothing is changed."

    def handle(self, *args: Any, **options: Any) -> None:
        self.connection = connections[options["database"]]
        try:
            # SQLite rebuilds tables only with its foreign keys off, and cannot switch them inside a transaction.
            with self.connection.constraint_checks_disabled(), transaction.atomic(options["database"]):
                super().handle(*args, **options)
        except DatabaseError as error:
            if options["traceback"]:
                raise
            raise CommandError(f"The migration failed, and the database is as it was: {_first_cause(error)}") from None

    def migration_progress_callback(self, action: str, migration: Any = None, fake: bool = False) -> None:
        if self.connection.vendor == "postgresql" and action in ("apply_success", "unapply_success"):
            self.connection.check_constraints()  # it alters no table that has checks pending
        super().migration_progress_callback(action, migration, fake)


def _first_cause(error: BaseException) -> BaseException:
    """SQLite ends the transaction when the disk is full, so the errors that follow are only about that."""
    return _first_cause(error.__context__) if error.__context__ else error
