from django.db.models import F, QuerySet

from market.participants.models import User
from portal.demo.cast import PASSWORD


def demo_people() -> QuerySet[User]:
    people = User.objects.filter(is_demo=True).select_related("company", "customer__company")
    return people.order_by(F("customer").asc(nulls_first=True), F("company").asc(nulls_first=True), "pk")


def login_lines() -> str:
    lines = [f"  {user.email:<28} {user.get_role_display():<23} {user.acts_for}".rstrip() for user in demo_people()]
    return "\n".join([f"Demo logins, all with the password {PASSWORD}", *lines])
