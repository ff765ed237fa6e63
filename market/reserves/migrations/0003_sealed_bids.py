from datetime import timedelta
from typing import Any

from django.db import migrations, models

from market.foundation.time import clock
from market.reserves.sealing import day_seal, hour_seal
from market.sealing.fields import SealedBinaryField, SealedDecimalField, SealedJSONField, erase_old_values


def mark_indivisible(apps: Any, schema_editor: Any) -> None:
    apps.get_model("reserves", "BidRow").objects.filter(min_mw=models.F("mw")).update(indivisible=True)


def seal_bids(apps: Any, schema_editor: Any) -> None:
    """The bids of the gates that have not been validated, and every sending that may repeat one."""
    for bid in list(apps.get_model("reserves", "BidRow").objects.filter(offer__gate__state="open")):
        bid.seal_name = hour_seal(bid.start)
        bid.save(update_fields=["mw", "price", "min_mw"])
    sendings = apps.get_model("reserves", "Submission").objects
    recent = models.Q(received_at__gte=clock.now() - timedelta(days=3)) | models.Q(offers__gate__state="open")
    for pk in set(sendings.filter(recent).values_list("pk", flat=True)):
        sending = sendings.get(pk=pk)
        sending.seal_name = day_seal(sending.received_at)
        sending.save(update_fields=["content", "findings", "remarks"])


class Migration(migrations.Migration):
    dependencies = [("reserves", "0002_cuts"), ("sealing", "0001_initial")]

    operations = [
        migrations.RunPython(erase_old_values),
        migrations.AddField("bidrow", "indivisible", models.BooleanField(default=False)),
        migrations.RunPython(mark_indivisible),
        migrations.AlterField("bidrow", "mw", SealedDecimalField(max_digits=12, decimal_places=3)),
        migrations.AlterField("bidrow", "price", SealedDecimalField(max_digits=9, decimal_places=2)),
        migrations.AlterField("bidrow", "min_mw", SealedDecimalField(max_digits=12, decimal_places=3)),
        migrations.AlterField("submission", "content", SealedBinaryField(default=b"", blank=True)),
        migrations.AlterField("submission", "findings", SealedJSONField(default=list, blank=True)),
        migrations.AlterField("submission", "remarks", SealedJSONField(default=list, blank=True)),
        migrations.RunPython(seal_bids),
    ]
