from collections.abc import Sequence
from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class MeteringConfig(AppConfig):
    name = "settlement.metering"
    verbose_name = _("Measurements")

    def ready(self) -> None:
        post_migrate.connect(_seal_earlier_posts, sender=self)


def _seal_earlier_posts(plan: Sequence[Any] = (), **_: Any) -> None:
    """Release 0.1 stored a chunk for each post. Sealing them writes audit entries, so it follows the migrations."""
    if any(str(step) == "metering.0002_live_telemetry" and not backwards for step, backwards in plan or ()):
        from settlement.metering import folding

        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            folding.fold_crowded_days()
