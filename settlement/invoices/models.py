from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.services import service_choices
from market.foundation.time import clock
from market.participants.models import Company
from settlement.allocation.models import BrpStatement
from settlement.invoices import rules
from settlement.runs.fields import ExactField, money_field
from settlement.runs.models import Statement
from settlement.runs.rounds import round_choices

COST = models.Q(basis=rules.Basis.COST.value)  # the invoices in which the operator is the seller
JOURNAL_ACCOUNTS = tuple(
    f"{name}_account" for name in ("purchases", "sales", "input_vat", "output_vat", "suppliers", "customers", "bank")
)


class BillingSettings(AppendOnly):
    """The operator's own tax and bank data. The last row is in force."""

    class Schema(models.TextChoices):
        V9 = "pain.001.001.09", "pain.001.001.09"
        V3 = "pain.001.001.03", "pain.001.001.03"

    name = models.CharField(_("legal name"), max_length=140)
    nif = models.CharField(_("NIF"), max_length=9)
    address = models.CharField(_("address"), max_length=200)
    postcode = models.CharField(_("postcode"), max_length=5)
    city = models.CharField(_("town"), max_length=80)
    province = models.CharField(_("province"), max_length=80)
    email = models.EmailField(_("email"))
    iban = models.CharField(_("IBAN"), max_length=34)
    bic = models.CharField(_("BIC"), max_length=11)
    payment_days = models.PositiveSmallIntegerField(_("days to pay an invoice"), default=30)
    sepa_schema = models.CharField(_("format of payment files"), max_length=15, choices=Schema, default=Schema.V9)
    sepa_suffix = models.CharField(_("suffix of the NIF in payment files"), max_length=3, default="000")
    # The journal's accounts. The defaults are those of the Spanish chart of accounts.
    purchases_account = models.CharField(_("purchases"), max_length=20, default="600")
    sales_account = models.CharField(_("sales"), max_length=20, default="700")
    input_vat_account = models.CharField(_("input VAT"), max_length=20, default="472")
    output_vat_account = models.CharField(_("output VAT"), max_length=20, default="477")
    suppliers_account = models.CharField(_("suppliers"), max_length=20, default="400")
    customers_account = models.CharField(_("customers"), max_length=20, default="430")
    bank_account = models.CharField(_("bank"), max_length=20, default="572")
    set_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name = _("billing settings")
        verbose_name_plural = _("billing settings")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def party(self) -> rules.Party:
        return rules.Party(
            self.name, self.nif, self.address, self.postcode, self.city, self.province, self.email, self.iban
        )


class VatRate(models.Model):
    valid_from = models.DateField(unique=True)
    percent = models.DecimalField(max_digits=4, decimal_places=2)

    class Meta:
        ordering = ["-valid_from"]

    def __str__(self) -> str:
        return f"{self.percent} % {self.valid_from:%d/%m/%Y}"


class Agreement(AppendOnly):
    """RD 1619/2012 art. 5.2: the provider lets the operator invoice in its name."""

    mutable_fields = ("ended_at",)

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    terms = TranslatedField()
    signed_by = models.CharField(max_length=254)
    signed_at = models.DateTimeField(default=clock.now)
    ended_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["company"], condition=models.Q(ended_at=None), name="one_live_agreement")
        ]

    def __str__(self) -> str:
        return self.company.name


class EarlierAgreement(AppendOnly):
    """An agreement signed outside the portal, as the operator recorded it. A company's last row is in force."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    signed_on = models.DateField()
    reference = models.CharField(max_length=200)
    recorded_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.company.name


class Acceptance(models.TextChoices):
    PENDING = "pending", pgettext_lazy("invoice", "Awaiting acceptance")
    ACCEPTED = "accepted", pgettext_lazy("invoice", "Accepted")
    TACIT = "tacit", pgettext_lazy("invoice", "Accepted tacitly")
    REFUSED = "refused", pgettext_lazy("invoice", "Refused")


class Invoice(AppendOnly):
    """Each seller's two series are its rows with and without `corrects`. There is no counter to go astray."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="invoices", verbose_name=_("company"))
    service = models.CharField(_("service"), max_length=20, choices=service_choices)
    month = models.DateField(_("month"))
    basis = models.CharField(max_length=10, choices=[(b.value, b.value) for b in rules.Basis], default="agreement")
    round = models.CharField(_("round"), max_length=12, choices=round_choices, blank=True, default="")
    number = models.CharField(_("number"), max_length=30, unique=True)
    sequence = models.PositiveIntegerField()
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="correctives")
    cause = models.TextField(blank=True)
    issued_on = models.DateField()
    refuse_until = models.DateField()
    due_on = models.DateField()
    seller = models.JSONField()
    buyer = models.JSONField()
    net = money_field()
    vat_percent = models.DecimalField(max_digits=4, decimal_places=2)
    vat = money_field()
    total = money_field()

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        ordering = ["-issued_on", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["company", "service", "month"], condition=ordinary, name=name)
            for name, ordinary in (
                ("one_invoice_a_month", models.Q(corrects=None) & ~COST),
                ("one_cost_invoice_a_month", models.Q(corrects=None) & COST),
            )
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def path(self) -> str:
        return f"/invoices/{self.pk}/"

    @property
    def counterparty(self) -> dict[str, str]:
        """The company's data as the invoice states them. The other party is the operator."""
        return dict(self.buyer if self.is_cost else self.seller)

    @property
    def is_cost(self) -> bool:
        return self.basis == rules.Basis.COST

    @property
    def sign(self) -> int:
        """By which its amounts count in the company's favour."""
        return -1 if self.is_cost else 1

    @property
    def needs_acceptance(self) -> bool:
        return self.basis == rules.Basis.AGREEMENT

    @property
    def received_on(self) -> date:
        return self.issued_on + rules.RECEIVED_AFTER


class InvoiceLine(AppendOnly):
    """INV-3: an invoice's files are stored after its lines, and no line can follow them."""

    too_late_when = "EXISTS (SELECT 1 FROM invoices_document WHERE invoice_id = NEW.invoice_id)"

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="lines")
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="invoice_lines")
    share = models.ForeignKey(BrpStatement, models.PROTECT, null=True, related_name="invoice_lines")
    concept = models.CharField(max_length=40)
    description = models.TextField()
    measure = models.CharField(max_length=20)
    rule = models.CharField(max_length=200)
    quantity = ExactField()
    price = ExactField()
    amount = money_field()
    measured = ExactField()

    class Meta:
        ordering = ["id"]


class Document(AppendOnly):
    """INV-3: the bytes as issued."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, primary_key=True, related_name="document")
    pdf = models.BinaryField()
    xml = models.BinaryField()


class Answer(AppendOnly):
    """INV-4. An acceptance is final, and may follow a refusal."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="answers")
    accepted = models.BooleanField()
    reason = models.TextField(blank=True)
    given_by = models.CharField(max_length=254)
    given_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["invoice", "accepted"], name="one_answer_of_a_kind")]
