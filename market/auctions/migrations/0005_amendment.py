from django.db import migrations, models

from market.foundation.fields import TranslatedField


class Migration(migrations.Migration):
    dependencies = [("auctions", "0004_sealed_offers")]

    operations = [
        migrations.CreateModel(
            name="Amendment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("changes", TranslatedField()),
                ("reason", models.TextField()),
                ("auction", models.ForeignKey("auctions.auction", models.PROTECT, related_name="amendments")),
            ],
            options={"ordering": ["id"]},
        )
    ]
