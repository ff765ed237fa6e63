import secrets

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.access import COMPANY_ROLES, GRANTS, STAFF_ROLES, Actor, Permission, Role
from market.foundation.time import clock


def new_token() -> str:
    return secrets.token_urlsafe(32)


class Company(models.Model):
    class Kind(models.TextChoices):
        RETAILER = "retailer", _("Retailer")
        DIRECT_CONSUMER = "direct_consumer", _("Direct consumer")
        GENERATOR = "generator", _("Generator or storage operator")
        DISTRIBUTOR = "distributor", _("Distributor")

    class State(models.TextChoices):
        APPLIED = "applied", _("Awaiting admission")
        ADMITTED = "admitted", _("Admitted")
        REFUSED = "refused", _("Refused")

    name = models.CharField(_("legal name"), max_length=140)
    nif = models.CharField(_("NIF"), max_length=9)
    kind = models.CharField(_("type"), max_length=20, choices=Kind)
    code = models.CharField(_("code"), max_length=4)  # REG-4: begins its units' codes
    address = models.CharField(_("address"), max_length=200)
    postcode = models.CharField(_("postcode"), max_length=5)
    city = models.CharField(_("town"), max_length=80)
    province = models.CharField(_("province"), max_length=80)
    billing_email = models.EmailField(_("email for invoices"))
    iban = models.CharField(_("IBAN"), max_length=34, blank=True)
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.APPLIED)
    refusal_reason = models.TextField(_("reason for refusal"), blank=True)
    applied_at = models.DateTimeField(_("applied"), default=clock.now)
    decided_at = models.DateTimeField(_("decided"), null=True)
    is_demo = models.BooleanField(default=False)
    # A suspended company stays admitted: it takes on nothing new, and keeps its duties and its rights.
    suspended_at = models.DateTimeField(null=True)
    suspension_reason = models.TextField(blank=True, default="")

    class Meta:
        verbose_name = _("company")
        verbose_name_plural = _("companies")
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=[name], condition=~models.Q(state="refused"), name=f"one_company_a_{name}")
            for name in ("nif", "code")
        ]

    def __str__(self) -> str:
        return self.name


class User(AbstractBaseUser):
    """A person's seat: their role in one company, with the operator, or as one customer of a retailer.

    Someone with several seats has a row for each, under one email. Notices, tokens and the calendar are a seat's.
    The first row is also their account, with the password and the second factor.
    """

    email = models.EmailField(_("email"), db_index=True)
    is_account = models.BooleanField(default=True)
    name = models.CharField(_("name"), max_length=120)
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="users", verbose_name=_("company"))
    customer = models.ForeignKey("customers.Customer", models.PROTECT, null=True, related_name="logins")
    role = models.CharField(_("role"), max_length=20, choices=Role)
    language = models.CharField(_("language"), max_length=2, default="es")
    is_active = models.BooleanField(_("active"), default=True)
    is_demo = models.BooleanField(default=False)
    feed_token = models.CharField(max_length=64, default=new_token, unique=True)  # opens the deadline calendar

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"
    objects = BaseUserManager()

    class Meta:
        verbose_name = _("person")
        verbose_name_plural = _("people")
        ordering = ["name"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(company=None, customer=None, is_account=True, role__in=list(map(str, STAFF_ROLES)))
                | models.Q(company__isnull=False, customer=None, role__in=list(map(str, COMPANY_ROLES)))
                | models.Q(company=None, customer__isnull=False, role=Role.CUSTOMER.value),
                name="role_fits_the_seat",
            ),
            models.UniqueConstraint(fields=["email"], condition=models.Q(is_account=True), name="one_account_an_email"),
            models.UniqueConstraint(fields=["email", "company"], name="one_seat_a_company"),
            models.UniqueConstraint(fields=["email", "customer"], name="one_seat_a_customer"),
        ]

    def __str__(self) -> str:
        """A customer's has no email, because the audit log keeps it and the operator reads that."""
        return f"Customer #{self.customer_id} ({self.pk})" if self.customer_id else self.email

    @property
    def account(self) -> "User":
        return self if self.is_account else User.objects.get(email=self.email, is_account=True)

    @property
    def served_by(self) -> Company | None:
        """Its company, or a customer's retailer."""
        return self.customer.company if self.customer else self.company

    @property
    def acts_for(self) -> str:
        """For the person's own eyes. Empty for staff."""
        return f"{self.customer.name} · {self.customer.company}" if self.customer else str(self.company or "")

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF_ROLES

    @property
    def manages_people(self) -> bool:
        return self.is_active and self.role in (Role.ADMINISTRATOR, Role.OPERATOR)

    def as_actor(self, channel: str = "page") -> Actor:
        who = (self.pk, self.company_id, self.is_staff)
        return Actor(str(self), self._permissions(), *who, channel, customer_id=self.customer_id)

    @property
    def granted(self) -> frozenset[Permission]:
        """What the role allows in this kind of company."""
        if self.company and self.company.kind == Company.Kind.DISTRIBUTOR:
            return (GRANTS[self.role] & {Permission.ADMINISTER}) | {Permission.DISTRIBUTE}
        return GRANTS[self.role]

    def _permissions(self) -> frozenset[Permission]:
        admitted = self.served_by is None or self.served_by.state == Company.State.ADMITTED
        return self.granted if self.is_active and admitted else frozenset()


class Invitation(models.Model):
    company = models.ForeignKey(Company, models.CASCADE, null=True, related_name="invitations")
    customer = models.ForeignKey("customers.Customer", models.CASCADE, null=True, related_name="invitations")
    email = models.EmailField(_("email"))
    role = models.CharField(_("role"), max_length=20, choices=Role)
    token_hash = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField(_("expires"))
    used_at = models.DateTimeField(null=True)
    sent_by = models.CharField(max_length=254, default="")  # a person's email, or a token's name as an actor

    def __str__(self) -> str:
        return f"Customer #{self.customer_id}" if self.customer_id else self.email
