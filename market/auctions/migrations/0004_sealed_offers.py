from typing import Any

from django.db import migrations, models

from market.sealing.fields import SealedJSONField, SealedTextField, envelope, erase_old_values


def seal_offers(apps: Any, schema_editor: Any) -> None:
    """Those of the auctions that have not been cleared, cancelled ones too."""
    offers = apps.get_model("auctions", "Offer").objects
    for pk, auction, *values in list(
        offers.filter(auction__clearings=None).values_list("pk", "auction", "blocks", "salt")
    ):
        blocks, salt = (envelope(f"auction-{auction}", value) for value in values)
        offers.filter(pk=pk).update(blocks=blocks, salt=salt)


class Migration(migrations.Migration):
    dependencies = [("auctions", "0003_margin"), ("sealing", "0001_initial")]

    operations = [
        migrations.RunPython(erase_old_values),
        migrations.AddField("offer", "overtaken", models.BooleanField(default=False)),
        migrations.AlterField("offer", "blocks", SealedJSONField()),
        migrations.AlterField("offer", "salt", SealedTextField()),
        migrations.RunPython(seal_offers),
    ]
