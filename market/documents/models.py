from django.db import models

from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.outages.models import Unavailability
from market.participants.models import Company


class OutageDocument(AppendOnly):
    """An accepted revision of a document, and the unavailabilities that it stands for."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    document_id = models.CharField(max_length=60)
    revision = models.PositiveSmallIntegerField()
    file_name = models.CharField(max_length=200)
    content = models.BinaryField()
    sent_by = models.CharField(max_length=254)
    received_at = models.DateTimeField(default=clock.now)
    unavailabilities = models.ManyToManyField(Unavailability, related_name="+")

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["company", "document_id", "revision"], name="one_outage_document_a_revision"
            )
        ]

    def __str__(self) -> str:
        return f"{self.document_id} v{self.revision}"
