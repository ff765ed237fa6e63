from django.db import models

from market.register.models import Unit


class ShortfallWarning(models.Model):
    """A provider's wish to be alerted when a unit has been under its award for some minutes."""

    unit = models.OneToOneField(Unit, models.CASCADE, related_name="+")
    minutes = models.PositiveSmallIntegerField()
    warned_at = models.DateTimeField(null=True)  # of the dip that is still going on

    def __str__(self) -> str:
        return self.unit.code
