"""Rows that the database itself refuses to change or delete.

SQLite drops a table's triggers whenever a migration rebuilds it, so the triggers are not part of any
migration: they are removed before migrating and made again, from the models, afterwards. The `migrate`
command does all three in one transaction.
"""

import re
from collections.abc import Iterator
from typing import Any, ClassVar

from django.apps import apps
from django.db import connections, models, transaction

from market.foundation.errors import Problem
from market.foundation.text import Text

_POSTGRES_FUNCTION = """
CREATE OR REPLACE FUNCTION {name}() RETURNS trigger AS $$
BEGIN
    IF {when} THEN
        RAISE EXCEPTION USING ERRCODE = 'integrity_constraint_violation',
            MESSAGE = TG_TABLE_NAME || ' is append-only';
    END IF;
    RETURN NEW;
END $$ LANGUAGE plpgsql
"""
_POSTGRES_TRIGGERS = "SELECT tgname FROM pg_trigger WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
_TRIGGER = re.compile(r'CREATE TRIGGER "(?P<name>(?P<table>\w+)_no_[a-z]+)"')


class AppendOnly(models.Model):
    # SQL over OLD that is true once the row is frozen, such as "OLD.published_at IS NOT NULL". No subquery.
    frozen_when: ClassVar[str] = "1 = 1"
    # Fields that may still change in a frozen row.
    mutable_fields: ClassVar[tuple[str, ...]] = ()
    # SQL over NEW that is true if the row would join something already complete. It may hold a subquery.
    too_late_when: ClassVar[str] = ""

    class Meta:
        abstract = True


def _guarded(connection: Any) -> Iterator[type[AppendOnly]]:
    tables = set(connection.introspection.table_names())
    for model in apps.get_models():
        if issubclass(model, AppendOnly) and not model._meta.proxy and model._meta.db_table in tables:
            yield model


def remove_guards(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        for model in _guarded(connection):
            table = model._meta.db_table
            where = f' ON "{table}"' if connection.vendor == "postgresql" else ""
            for event in ("insert", "update", "delete", "truncate"):
                cursor.execute(f'DROP TRIGGER IF EXISTS "{table}_no_{event}"{where}')


def install_guards(using: str = "default", **_: Any) -> None:
    """All of them, or else those that were there stay."""
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        remove_guards(using)
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRES_FUNCTION.format(name="refuse_change", when="TRUE"))
        for statement in list(_statements(connection, cursor)):
            cursor.execute(statement)


def guard_problems(using: str = "default") -> Iterator[Problem]:
    """Each table whose triggers are missing, switched off or, on SQLite, not those that the models ask for."""
    connection = connections[using]
    postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        wanted = list(_statements(connection, cursor))
        cursor.execute(_POSTGRES_TRIGGERS if postgres else "SELECT sql FROM sqlite_master WHERE type = 'trigger'")
        found = {text for (text,) in cursor.fetchall()}
    # PostgreSQL rewords a trigger's text, so there it is known by its name, which it cuts to 63 letters.
    triggers = (named for statement in wanted if (named := _TRIGGER.match(statement)))
    open_tables = {one["table"] for one in triggers if (one["name"][:63] if postgres else one.string) not in found}
    for table in sorted(open_tables):
        yield Problem(Text("The table {table} is not protected against changes. Run “migrate”.", table=table))


def _statements(connection: Any, cursor: Any) -> Iterator[str]:
    for model in _guarded(connection):
        table = model._meta.db_table
        present = [column.name for column in connection.introspection.get_table_description(cursor, table)]
        mutable = {f.column for f in model._meta.concrete_fields if f.name in model.mutable_fields}
        frozen = ", ".join(f'"{column}"' for column in present if column not in mutable)
        yield from _triggers(connection.vendor, table, frozen, model)


def _triggers(vendor: str, table: str, columns: str, model: type[AppendOnly]) -> Iterator[str]:
    postgres, when, late = vendor == "postgresql", model.frozen_when, model.too_late_when
    refuse = (
        "EXECUTE FUNCTION refuse_change()" if postgres else f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    )
    for name, event in (("update", f"UPDATE OF {columns}"), ("delete", "DELETE")):
        yield f'CREATE TRIGGER "{table}_no_{name}" BEFORE {event} ON "{table}" FOR EACH ROW WHEN ({when}) {refuse}'
    if postgres:
        yield f'CREATE TRIGGER "{table}_no_truncate" BEFORE TRUNCATE ON "{table}" {refuse}'
    on_insert = f'CREATE TRIGGER "{table}_no_insert" BEFORE INSERT ON "{table}" FOR EACH ROW'
    if late and postgres:  # its WHEN takes no subquery
        yield _POSTGRES_FUNCTION.format(name=f"{table}_no_insert", when=late)
        yield f"{on_insert} EXECUTE FUNCTION {table}_no_insert()"
    elif late:
        yield f"{on_insert} WHEN ({late}) {refuse}"
