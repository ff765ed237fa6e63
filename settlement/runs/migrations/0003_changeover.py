from typing import Any

from django.db import migrations
from django.db.models import Max

from market.foundation.time import clock
from market.foundation.time.local import add_months


def keep_months_under_way(apps: Any, schema_editor: Any) -> None:
    """An install that has published a calendar or settled a month starts the rounds with the next month."""
    last_run = apps.get_model("runs", "Run").objects.aggregate(last=Max("month"))["last"]
    if last_run or apps.get_model("runs", "CalendarMonth").objects.exists():
        begun = max(clock.today(), last_run or clock.today())
        apps.get_model("runs", "Changeover").objects.create(first_month=add_months(begun, 1))


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_rounds")]
    operations = [migrations.RunPython(keep_months_under_way, migrations.RunPython.noop)]
