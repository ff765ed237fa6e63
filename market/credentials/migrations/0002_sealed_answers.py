from typing import Any

from django.db import migrations

from market.sealing import seals
from market.sealing.fields import erase_old_values


def seal_answers(apps: Any, schema_editor: Any) -> None:
    replays = apps.get_model("credentials", "Replay").objects
    for pk in list(replays.values_list("pk", flat=True)):
        fingerprint, content = replays.values_list("fingerprint", "content").get(pk=pk)
        replays.filter(pk=pk).update(
            fingerprint=seals.blinded(fingerprint)[0], content=seals.close_scratch(bytes(content))
        )


class Migration(migrations.Migration):
    dependencies = [("credentials", "0001_initial"), ("sealing", "0001_initial")]

    operations = [migrations.RunPython(erase_old_values), migrations.RunPython(seal_answers)]
