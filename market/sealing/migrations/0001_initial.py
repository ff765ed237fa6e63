from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="OpenedKey",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("seal", models.CharField(max_length=60)),
                ("source", models.CharField(max_length=16)),
                ("key", models.CharField(max_length=64)),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("seal", "source"), name="one_key_a_seal")]},
        )
    ]
