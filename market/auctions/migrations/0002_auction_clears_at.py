from django.db import migrations, models

import market.foundation.time.clock


class Migration(migrations.Migration):
    dependencies = [("auctions", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="auction",
            name="clears_at",
            field=models.DateTimeField(default=market.foundation.time.clock.now),
            preserve_default=False,
        ),
    ]
