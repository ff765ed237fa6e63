from datetime import datetime
from typing import Any

from django.core.cache.backends.db import DatabaseCache
from django.db import connections


class DurableCache(DatabaseCache):
    """It holds lock-outs and used second-factor codes, so it drops an entry when it expires and never for room."""

    def _cull(self, db: str, cursor: Any, now: datetime, num: int) -> None:
        operations = connections[db].ops
        expired = f"DELETE FROM {operations.quote_name(self.cache_model_class._meta.db_table)} WHERE expires < %s"
        cursor.execute(expired, [operations.adapt_datetimefield_value(now)])
