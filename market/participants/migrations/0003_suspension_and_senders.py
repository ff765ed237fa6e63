from typing import Any

from django.db import migrations, models


def name_senders(apps: Any, schema_editor: Any) -> None:
    invitations = apps.get_model("participants", "Invitation").objects
    sendings = apps.get_model("foundation", "AuditEntry").objects.filter(action="invitation.send")
    for pk, actor in list(sendings.order_by("number").values_list("subject_id", "actor")):
        invitations.filter(pk=pk).update(sent_by=actor)


class Migration(migrations.Migration):
    dependencies = [("participants", "0002_staff_roles"), ("foundation", "0001_initial")]

    operations = [
        migrations.AddField("company", "suspended_at", models.DateTimeField(null=True)),
        migrations.AddField("company", "suspension_reason", models.TextField(blank=True, default="")),
        migrations.AddField("invitation", "sent_by", models.CharField(default="", max_length=254)),
        migrations.RunPython(name_senders, migrations.RunPython.noop),
    ]
