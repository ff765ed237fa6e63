from typing import Any

from django.db import migrations


def keep_off(apps: Any, schema_editor: Any) -> None:
    """A site that already has people may have only one operator, who could then pay nobody."""
    if apps.get_model("participants", "User").objects.exists():
        apps.get_model("approvals", "Setting").objects.create(on=False)


class Migration(migrations.Migration):
    dependencies = [("approvals", "0001_initial"), ("participants", "0001_initial")]
    operations = [migrations.RunPython(keep_off, migrations.RunPython.noop)]
