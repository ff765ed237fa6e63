from django.db import models

from market.foundation.append_only import AppendOnly


class OpenedKey(AppendOnly):
    """The key of a seal that has been opened. With it, the database and its backups need no outside key."""

    seal = models.CharField(max_length=60)
    source = models.CharField(max_length=16)  # names the server's key from which it was derived
    key = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["seal", "source"], name="one_key_a_seal")]
