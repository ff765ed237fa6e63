from typing import Any

from django.db import migrations, models


def name_keepers(apps: Any, schema_editor: Any) -> None:
    apps.get_model("credentials", "Token").objects.update(keeper=models.F("created_by"))


class Migration(migrations.Migration):
    dependencies = [("credentials", "0002_sealed_answers")]

    operations = [
        migrations.AddField("token", "keeper", models.CharField(default="", max_length=254)),
        migrations.RunPython(name_keepers, migrations.RunPython.noop),
    ]
