from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("foundation", "0003_mail_outcomes")]

    operations = [
        migrations.CreateModel(
            name="ConfirmedYear",
            fields=[
                ("year", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
                ("proposed", models.JSONField()),
                ("confirmed_by", models.CharField(max_length=254)),
                ("confirmed_at", models.DateTimeField()),
            ],
        )
    ]
