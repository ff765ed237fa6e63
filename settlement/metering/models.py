from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.participants.models import Company, User
from market.register.models import Unit


class Upload(AppendOnly):
    """One sending of series: its files, who sent them, and what became of them."""

    frozen_when = "OLD.sequence IS NOT NULL AND NOT OLD.buffered"
    mutable_fields = ("state",)  # only from accepted to revoked; what a pin loads does not rest on it

    class State(models.TextChoices):
        READING = "reading", pgettext_lazy("series upload", "Being read")
        FAULTY = "faulty", pgettext_lazy("series upload", "Refused for its errors")
        PREVIEW = "preview", pgettext_lazy("series upload", "To be confirmed")
        DISCARDED = "discarded", pgettext_lazy("series upload", "Discarded")
        PENDING = "pending", pgettext_lazy("series upload", "Awaiting the operator")
        REJECTED = "rejected", pgettext_lazy("series upload", "Rejected")
        ACCEPTED = "accepted", pgettext_lazy("series upload", "Accepted")
        REVOKED = "revoked", pgettext_lazy("series upload", "Revoked")

    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+", verbose_name=_("company"))
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    sent_by = models.CharField(_("sent by"), max_length=254)
    channel = models.CharField(max_length=10)
    control_centre = models.BooleanField(default=False)
    name = models.CharField(_("files"), max_length=200)
    digest = models.CharField(max_length=64, db_index=True)  # of the files and of the two choices below
    unit = models.ForeignKey(Unit, models.PROTECT, null=True, related_name="+")  # for files that do not name it
    kind = models.CharField(max_length=20, blank=True)  # likewise
    instructions = models.JSONField(default=dict, db_default={})  # see `instructions`
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.READING)
    confirmed = models.BooleanField(default=False)
    received_at = models.DateTimeField(_("received"), default=clock.now)
    rank = models.BigIntegerField(null=True)  # the order of storing: a higher one's values win
    sequence = models.BigIntegerField(null=True, unique=True)  # the order of acceptance: what a pin counts
    decided_at = models.DateTimeField(_("decided"), null=True)
    decided_by = models.CharField(max_length=254, blank=True)
    reason = models.TextField(blank=True)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    values = models.BigIntegerField(default=0)
    report = models.JSONField(default=dict)  # see `reports`
    buffered = models.BooleanField(default=False)  # a live post: this row goes when its day is sealed

    class Meta:
        indexes = [  # each keeps a page from walking through the buffer's rows
            models.Index(fields=["state", "company"], name="uploads_by_state"),
            models.Index(fields=["id"], condition=models.Q(buffered=False), name="lasting_by_id"),
            models.Index(fields=["sequence"], condition=models.Q(buffered=False), name="lasting_by_sequence"),
            models.Index(fields=["company", "id"], condition=models.Q(buffered=False), name="lasting_by_company"),
        ]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(sequence=None) | models.Q(state__in=["accepted", "revoked"]),
                name="only_the_accepted_are_numbered",
            )
        ]
        verbose_name = _("series upload")
        verbose_name_plural = _("series uploads")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"/series/uploads/{self.pk}/"


class Original(models.Model):
    """A file as it was sent. Its bytes are in compressed parts, so that it is never held whole."""

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="originals")
    name = models.CharField(max_length=200)
    size = models.BigIntegerField()
    digest = models.CharField(max_length=64, db_index=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class OriginalPart(models.Model):
    original = models.ForeignKey(Original, models.CASCADE, related_name="parts")
    data = models.BinaryField()

    class Meta:
        ordering = ["id"]


class Chunk(AppendOnly):
    """What one upload holds of one series on one day of Madrid."""

    mutable_fields = ("folded",)

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="chunks")
    kind = models.CharField(max_length=20)
    subject = models.CharField(max_length=80)
    day = models.DateField()
    start = models.BigIntegerField()  # milliseconds, half-open
    end = models.BigIntegerField()
    covered = models.IntegerField()  # milliseconds that have a usable value
    data = models.BinaryField()
    fills_gaps = models.BooleanField(default=False)  # telemetry that counted at once: any other upload lies over it
    folded = models.BooleanField(default=False)  # a sealed day now holds its samples, and it is no longer read
    # Of a sealed day: the numbers of its first and last post, and each sample's place in the `Seal`'s list of posts
    first_pin = models.BigIntegerField(null=True)
    last_pin = models.BigIntegerField(null=True)
    arrivals = models.BinaryField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "subject", "day", "upload"],
                condition=models.Q(folded=False),
                name="one_chunk_a_day_and_upload",
            )
        ]


class Post(models.Model):
    """The buffer: what one live post added to one unit's telemetry of one day. Times are milliseconds."""

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="posts")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    start = models.BigIntegerField()
    end = models.BigIntegerField()
    number = models.BigIntegerField()  # the upload's sequence
    arrived = models.BigIntegerField(db_index=True)
    samples = models.BinaryField()  # see `buffer.SAMPLE`

    class Meta:
        indexes = [models.Index(fields=["unit", "end", "start", "number", "day"], name="posts_of_a_unit")]


class Seal(AppendOnly):
    """The posts behind one unit's sealed day, whose samples are its upload's chunks. The audit log holds `digest`."""

    upload = models.OneToOneField(Upload, models.PROTECT, related_name="seal")
    first_at = models.BigIntegerField()  # milliseconds at which its first and its last post came to count
    last_at = models.BigIntegerField()
    last_pin = models.BigIntegerField()
    first_post = models.BigIntegerField()  # the ids that the posts' uploads had
    last_post = models.BigIntegerField(db_index=True)
    digest = models.CharField(max_length=64)
    senders = models.JSONField()
    posts = models.BinaryField()  # see `seals.Log`

    class Meta:
        indexes = [models.Index(fields=["last_at", "first_at", "last_pin"], name="seals_by_time")]

    def __str__(self) -> str:
        return self.upload.name


class Revocation(AppendOnly):
    """DAT-4: from this number on, the upload does not count."""

    upload = models.OneToOneField(Upload, models.PROTECT, related_name="revocation")
    sequence = models.BigIntegerField(unique=True)
    revoked_at = models.DateTimeField(default=clock.now)
    revoked_by = models.CharField(max_length=254)
    reason = models.TextField()


class SignMargin(models.Model):
    """At least how far a unit's telemetry of a month adds up from zero, with its sign. It can be worked out again."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="+", db_index=False)
    month = models.DateField()
    watts = models.FloatField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["unit", "month"], name="one_margin_a_month")]


class Counter(models.Model):
    """One row. It is held until the commit, so that ranks and sequences appear in the order of their numbers."""

    last = models.BigIntegerField(default=0)


class MarkedFile(models.Model):
    """A refused spreadsheet of any area with its faulty cells marked, kept for a day for its sender."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    name = models.CharField(max_length=200)
    content = models.BinaryField()  # as it was sent
    problems = models.JSONField()
    created_at = models.DateTimeField(default=clock.now)


class SavedMapping(models.Model):
    """How a company, or the operator, said that a layout of table is read."""

    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    signature = models.CharField(max_length=64)
    columns = models.CharField(max_length=200)  # the header, for people
    mapping = models.JSONField()
    saved_by = models.CharField(max_length=254)
    saved_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.columns


class CurveVersion(AppendOnly):
    """A stored meter curve's name and version, so that a lower version sent later does not replace it."""

    upload = models.ForeignKey(Upload, models.PROTECT, related_name="+")
    stem = models.CharField(max_length=200, db_index=True)
    version = models.IntegerField()
