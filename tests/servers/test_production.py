import pytest

from market.foundation.access import SYSTEM, Role
from market.participants import operations
from portal.management.preparation import migrate

PRODUCTION = {
    "DEMANDA_PRODUCTION": "1",
    "DEMANDA_SECRET_KEY": "only-for-this-test-0123456789-abcdefghijklmnopqrstuvwxyz",
    "DEMANDA_URL": "https://portal.example",
    "DEMANDA_CLOCK_FILE": "",
}


def add_demo_account():
    migrate()
    operations.add_staff(actor=SYSTEM, name="O", email="o@demo.example", role=Role.OPERATOR, password="x", is_demo=True)


def test_production_passes_the_deployment_checks(new_site):
    outcome = new_site().command("check", "--deploy", "--fail-level=WARNING", **PRODUCTION)
    assert (outcome.returncode, outcome.stderr) == (0, "")


@pytest.mark.slow
def test_the_deployment_checks_fail_without_an_address(new_site):
    outcome = new_site().command("check", "--deploy", **PRODUCTION | {"DEMANDA_URL": ""})
    assert outcome.returncode == 1
    assert "Set DEMANDA_URL" in outcome.stderr and "no-reply@localhost" in outcome.stderr


@pytest.mark.slow
def test_production_refuses_to_start_without_its_secret_or_with_demo_accounts(new_site):
    site = new_site()
    outcome = site.command("serve", **PRODUCTION | {"DEMANDA_SECRET_KEY": ""})
    assert outcome.returncode == 1
    assert "needs DEMANDA_SECRET_KEY" in outcome.stderr and "Traceback" not in outcome.stderr
    site.call(add_demo_account)
    outcome = site.command("serve", f"--port={site.port}", **PRODUCTION)
    assert outcome.returncode == 1
    assert "has demo accounts" in outcome.stderr
