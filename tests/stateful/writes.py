"""Which tables have been written, so that nothing is checked or settled again while its data stand still."""

import re
from collections import Counter

_WRITE = re.compile(r'\s*(?:INSERT (?:OR \w+ )?INTO|UPDATE|DELETE FROM) "?(\w+)')
NO_MONEY = ("foundation_", "participants_", "alerts_", "django_", "cache", "invoices_", "payments_", "claims_")


class Writes(Counter):
    """Statements by table. It is a wrapper for `connection.execute_wrapper`."""

    def __call__(self, execute, sql, params, many, context):
        if match := _WRITE.match(sql):
            self[match[1]] += 1
        return execute(sql, params, many, context)

    def to(self, *prefixes):
        return sum(count for table, count in self.items() if table.startswith(prefixes))

    def that_can_move_money(self):
        return self.total() - self.to(*NO_MONEY)
