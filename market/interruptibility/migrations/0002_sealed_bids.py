from typing import Any

from django.db import migrations

from market.sealing.fields import SealedJSONField, envelope, erase_old_values


def seal_bids(apps: Any, schema_editor: Any) -> None:
    """Those of the seasons that have not been auctioned."""
    bids = apps.get_model("interruptibility", "Bid").objects
    waiting = bids.filter(provider__season__state="called")
    for pk, season, prices in list(waiting.values_list("pk", "provider__season", "prices")):
        bids.filter(pk=pk).update(prices=envelope(f"season-{season}", prices))


class Migration(migrations.Migration):
    dependencies = [("interruptibility", "0001_initial"), ("sealing", "0001_initial")]

    operations = [
        migrations.RunPython(erase_old_values),
        migrations.AlterModelOptions("bid", {"ordering": ["-received_at", "-id"]}),
        migrations.AlterField("bid", "prices", SealedJSONField()),
        migrations.RunPython(seal_bids),
    ]
