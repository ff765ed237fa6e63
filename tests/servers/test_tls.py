"""The example nginx, and Redis over TLS: the real programs, on loopback."""

import os
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlencode

import pytest
from kombu import Connection
from kombu.exceptions import OperationalError

from market.foundation.models import Mail
from portal.management.preparation import migrate
from portal.settings import checked
from tests.builders import participants
from tests.servers.test_production import PRODUCTION
from tests.support.certificates import certificate
from tests.support.commands import ROOT
from tests.support.servers import free_port, kill, wait_for

pytestmark = pytest.mark.slow
CSRF = "a" * 32


@contextmanager
def listening(port, program, *arguments):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed.")

    def answers():
        assert process.poll() is None, f"{program} stopped"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    process = subprocess.Popen([program, *map(str, arguments)], stdout=subprocess.DEVNULL, start_new_session=True)
    try:
        wait_for(answers, program)
        yield
    finally:
        kill(process)


def nginx(folder, port, upstream):
    """The example, with only its addresses and paths changed."""
    example, (chain, key) = (ROOT / "deploy" / "nginx.conf").read_text(), certificate(folder)
    for old, new in {
        "127.0.0.1:8000": f"127.0.0.1:{upstream}",
        "listen 80": f"listen 127.0.0.1:{free_port()}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/demanda/fullchain.pem": chain,
        "/etc/ssl/demanda/key.pem": key,
        "/var/log/nginx": folder,
    }.items():
        assert old in example
        example = example.replace(old, str(new))
    spools = "".join(f"{use}_temp_path {use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    frame = f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ {spools}\n{example} }}"
    (folder / "nginx.conf").write_text(frame)
    return listening(port, "nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr")


def add_company():
    migrate()
    return participants.company().name


def last_mail():
    return Mail.objects.first().body


def test_production_works_behind_the_example_nginx(new_site, tmp_path):
    site, port = new_site(), free_port()
    address = f"https://localhost:{port}"
    site.environment |= PRODUCTION | {"DEMANDA_URL": address, "API_ADDRESS_RATE": "2"}
    email = site.call(add_company)
    site.serve("web")

    def ask(path, body=None, **headers):
        trust = ssl.create_default_context(cafile=tmp_path / "localhost.pem")
        with closing(HTTPSConnection("localhost", port, context=trust, timeout=60)) as connection:
            connection.request("POST" if body else "GET", path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    with nginx(tmp_path, port, site.port):
        status, headers, _ = ask("/account/login/", **{"X-Forwarded-Proto": "http"})
        assert status == 200 and "Secure" in headers["Set-Cookie"] and headers["Strict-Transport-Security"]
        assert [ask(path)[0] for path in ("/static/css/frame.css", "/readyz", "/metrics")] == [200, 200, 404]

        form = {"Cookie": f"csrftoken={CSRF}", "Origin": address, "Content-Type": "application/x-www-form-urlencoded"}
        typed = urlencode({"email": email, "csrfmiddlewaretoken": CSRF})
        assert ask("/account/password/reset/", typed, **form, Host="127.0.0.1")[0] == 302
        link = re.search(rf"{address}(/account/password/reset/key/\S+)", site.call(last_mail))[1]
        assert ask(link)[0] == 302

        # Twenty times nginx's own limit reaches the portal, which asks for a token. Naming another address is no use.
        assert ask("/api/v1/outage-file/", bytes(20 * 2**20))[0] == 401
        assert 429 in [ask("/api/v1/plans/", **{"X-Forwarded-For": f"192.0.2.{n}"})[0] for n in range(6)]
    assert link not in (tmp_path / "demanda.log").read_text()

    with closing(HTTPConnection("127.0.0.1", site.port)) as probe:
        probe.request("GET", "/readyz", headers={"Host": "web:8000"})
        assert probe.getresponse().status == 200


def test_rediss_checks_the_certificate_and_its_name(tmp_path):
    port, (chain, key) = free_port(), certificate(tmp_path)

    def connect(url):
        with Connection(checked.verifying(url)) as broker:
            return broker.ensure_connection(max_retries=0).connected

    tls = ["--tls-port", port, "--tls-cert-file", chain, "--tls-key-file", key, "--tls-auth-clients", "no"]
    with listening(port, "redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", "--dir", tmp_path, *tls):
        assert connect(f"rediss://localhost:{port}/0?ssl_ca_certs={chain}")
        with pytest.raises(OperationalError, match=r"self.signed"):
            connect(f"rediss://localhost:{port}/0")
        with pytest.raises(OperationalError, match="mismatch"):
            connect(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={chain}")
