import re

import pytest

from market.foundation.access import Role
from tests.builders import participants

COMPANIES = "/admin/participants/company/"


@pytest.fixture
def admin(operator, client_of):
    participants.company("FORJ")
    participants.applicant("QUIM")
    participants.applicant("CEME")
    return client_of(operator)


def codes(response):
    return re.findall(r"Test company (\w+)", response.text)


def test_a_list_is_searched_filtered_and_sorted_and_its_export_follows(admin):
    assert codes(admin.get(COMPANIES)) == ["CEME", "FORJ", "QUIM"]
    assert codes(admin.get(f"{COMPANIES}?q=forj")) == ["FORJ"]
    for export in ("", "&export=csv", "&rows-export=csv"):
        assert codes(admin.get(f"{COMPANIES}?state__exact=applied&rows-sort=-1{export}")) == ["QUIM", "CEME"]
    assert "companies.xlsx" in admin.get(f"{COMPANIES}?export=xlsx")["Content-Disposition"]


def test_a_search_that_finds_nothing_offers_the_whole_list(admin):
    page = admin.get(f"{COMPANIES}?q=nobody").text

    assert "Nothing matches." in page and 'href="?">Show all' in page


def test_a_query_string_filters_only_by_what_the_list_offers(admin):
    assert admin.get(f"{COMPANIES}?iban__startswith=ES").status_code == 400
    assert admin.get("/admin/participants/user/?is_active__exact=perhaps").status_code == 404


def test_a_form_with_nothing_to_choose_says_so_instead(operator, client_of):
    page = client_of(operator).get("/admin/activations/dispatch/out-of-turn/").text

    assert "No unit holds an award at present." in page and "Confirm and send the order" not in page


def test_a_new_operator_is_shown_the_first_steps_and_finance_is_not(operator, client_of):
    assert "Draft the first call" in client_of(operator).get("/admin/").text
    assert "Draft the first call" not in client_of(participants.staff(Role.OPERATOR_FINANCE)).get("/admin/").text
