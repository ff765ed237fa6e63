from datetime import date

import pytest

from market.foundation.prepared import prepared
from market.participants.models import Company
from tests.builders import participants


@prepared
def with_codes(codes, above):
    return Company.objects.filter(code__in=codes, pk__gt=above).order_by("code")


def test_each_call_has_its_own_values_whatever_its_shape(db):
    forj, ceme = (participants.company(code).company_id for code in ("FORJ", "CEME"))
    asked = [(("FORJ",), 0), (("CEME",), 0), (("FORJ", "CEME"), 0), (("FORJ", "CEME"), forj), (("X",) * 30, 0)]
    assert [[row.pk for row in with_codes(*own)] for own in asked] == [[forj], [ceme], [ceme, forj], [ceme], []]


def test_a_query_that_works_on_its_arguments_is_refused(db):
    with pytest.raises(TypeError, match="as it is"):
        prepared(lambda day: Company.objects.filter(pk=day.year))(date(2026, 1, 1))
