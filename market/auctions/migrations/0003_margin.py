from decimal import Decimal

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("auctions", "0002_auction_clears_at")]

    operations = [
        *(
            migrations.AddField(
                model, "margin", models.DecimalField(decimal_places=2, default=Decimal(5), max_digits=5)
            )
            for model in ("auction", "clearing")
        ),
        # The clearings that exist took the margin around the rounded requirement; new ones do not.
        migrations.AddField("clearing", "margin_on_rounded", models.BooleanField(default=True)),
        migrations.AlterField("clearing", "margin_on_rounded", models.BooleanField(default=False)),
    ]
