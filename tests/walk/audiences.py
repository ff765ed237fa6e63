"""The words of the table in `routes.py`: who may open a route, and how its object is found."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from django.apps import apps

OWN_ROLES = ("viewer", "trader", "finance", "administrator")  # of the company that owns the object
ROLES = ("visitor", "applicant", *OWN_ROLES, "outsider", "distributor", "customer", "operator", "operator_finance")
SIGN_IN = "sign in"


def only(*roles, status=200):
    """An audience: what each role gets. A visitor who is not named is sent to sign in, and anyone else gets 403."""
    return dict.fromkeys(roles, status)


def everyone(status):
    return only(*ROLES, status=status)


PUBLIC = everyone(200)
SIGNED_IN = only(*ROLES[1:])
NO_CUSTOMER = {role: status for role, status in SIGNED_IN.items() if role != "customer"}
CUSTOMER = only("customer")
MEMBERS = only(*OWN_ROLES)
TRADERS = only("trader", "administrator")
FINANCE = only("finance", "administrator")
ADMINISTRATORS = only("administrator", "distributor")  # the distributor here is its company's administrator
DISTRIBUTOR = only("distributor")
OPERATOR = only("operator")
BILLING = only("operator", "operator_finance")
READERS = MEMBERS | OPERATOR
SEALED = only("operator", status=404)


def expected(audience, role, owned):
    """The outsider is another company's administrator. To it, as to any stranger, an owned object does not exist."""
    like = "administrator" if role == "outsider" and role not in audience else role
    status = audience.get(like, SIGN_IN if role == "visitor" else 403)
    stranger = role in ("applicant", "outsider", "distributor")
    return 404 if owned and stranger and status != 403 else status


@dataclass(frozen=True)
class Rows:
    """The newest row that matches. With `each`, one for every value of those fields."""

    model: str
    owner: str = ""  # the path to its company, unless it is nobody's
    where: dict = field(default_factory=dict)
    each: tuple = ()
    arguments: Callable = lambda row: {"pk": row.pk}

    def having(self, **where):
        return replace(self, where=self.where | where, each=())

    def named(self, arguments):
        return replace(self, arguments=arguments)

    def find(self):
        found = apps.get_model(self.model).objects.filter(**self.where)
        newest = {tuple(kind): pk for pk, *kind in found.order_by("pk").values_list("pk", *self.each)}
        assert newest, f"The walk needs a {self.model} with {self.where}: add one in objects.py."
        return [found.filter(pk=pk).first() for pk in sorted(newest.values(), reverse=True)]

    def company_of(self, row):
        return type(row).objects.values_list(f"{self.owner}__code", flat=True).get(pk=row.pk) if self.owner else ""


def rows(model, owner="", each="", **where):
    return Rows(model, owner, where, tuple(each.split()))


@dataclass(frozen=True)
class Line:
    route: str
    audience: dict
    rows: Rows | None
    company: str  # whose people open it, when the object is nobody's


def under(prefix, audiences, found=None, company="FORJ"):
    """`audiences` maps endings, with spaces between them, to who may open them. "." is the prefix itself."""
    return [
        Line(prefix + ending.removeprefix("."), audience, found, company)
        for endings, audience in audiences.items()
        for ending in endings.split()
    ]
