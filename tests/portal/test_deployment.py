import errno
import re
import tempfile
from urllib.parse import urlsplit

import pytest
import yaml
from django.core.exceptions import ImproperlyConfigured

from market.foundation.models import Mail
from portal import deployment_checks
from portal.settings import checked
from tests.builders import participants
from tests.support.commands import ROOT


def test_a_password_reset_link_leads_to_the_portals_own_address(db, client, settings):
    settings.SITE_URL, email = "https://portal.example", participants.company().name
    client.post("/account/password/reset/", {"email": email}, headers={"Host": "localhost:6666"})
    [link] = re.findall(r"http\S+", Mail.objects.filter(to=email).first().body)
    assert link.startswith("https://portal.example/account/password/reset/key/")
    assert client.get(urlsplit(link).path).status_code == 302


@pytest.mark.parametrize("host", ["web:8000", "10.0.0.7:8000", "demanda_web_1"])
def test_only_the_probes_answer_to_any_host(db, client, settings, host):
    settings.METRICS_TOKEN, headers = "token", {"Host": host, "Authorization": "Bearer token"}
    paths = ("/healthz", "/readyz", "/metrics", "/account/login/")
    assert [client.get(path, headers=headers).status_code for path in paths] == [200, 200, 200, 400]


def test_with_the_disk_full_the_portal_is_alive_but_not_ready(db, client, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    answer = client.get("/readyz")
    assert (answer.status_code, client.get("/healthz").status_code) == (503, 200)
    assert "No space left" in answer.json()["status"]


@pytest.mark.parametrize(
    ("url", "sender", "errors"),
    [
        ("https://portal.example", "Portal <avisos@operator.example>", []),
        ("http://127.0.0.1:8000", "Demanda Activa <no-reply@localhost>", ["E001", "E002"]),
        ("http://portal.example", "avisos@operator.example", ["E001"]),
        ("https://localhost", "Demanda Activa", ["E001", "E002"]),
        ("https://10.0.0.7", "no-reply@10.0.0.7", ["E002"]),
    ],
)
def test_the_deployment_checks_ask_for_a_public_address_and_sender(settings, url, sender, errors):
    settings.SITE_URL, settings.DEFAULT_FROM_EMAIL = url, sender
    found = [*deployment_checks.public_address(), *deployment_checks.mail_sender()]
    assert [error.id.removeprefix("demanda.") for error in found] == errors


@pytest.mark.parametrize(
    ("name", "value", "read", "cause"),
    [
        ("API_TOKEN_RATE", "many", lambda name: checked.whole_number(name, 600), "whole number of 1 or more"),
        ("API_TOKEN_RATE", "0", lambda name: checked.whole_number(name, 600), "whole number of 1 or more"),
        ("DATABASE_URL", "postgres://demanda:se/cret@postgres/demanda", checked.server_url, "Write it as %2F"),
        ("DEMANDA_URL", "portal.example", lambda _: checked.site_url("http://127.0.0.1"), "whole address"),
    ],
)
def test_a_bad_setting_is_named_and_no_password_is_repeated(monkeypatch, name, value, read, cause):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=f"{name}.*{cause}") as refusal:
        read(name)
    assert "cret" not in str(refusal.value)


def test_compose_keeps_the_password_out_of_the_url():
    environment = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["web"]["environment"]
    assert urlsplit(environment["DATABASE_URL"]).password is None
    assert environment["PGPASSWORD"] == "${POSTGRES_PASSWORD:?}"
