"""Real programs against real web processes."""

import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import requests

from market.activations.models import Activation
from market.alerts.models import Contact
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.register.models import PhysicalUnit
from portal.management.preparation import migrate
from settlement.metering import keys, queries
from tests.builders import api, dispatch, participants
from tests.builders.register import qualified_unit
from tests.conftest import START
from tests.support.commands import ROOT

CONTACT = {"name": "Desk", "phones": ["+34900000099", "+34700000099"], "emails": ["desk@forj.example"]}


def prepare():
    migrate()
    administrator = participants.company()
    dispatch.activation(qualified_unit(administrator), clock.now(), 20)
    return api.token(administrator, "data", "alerts", control_centre=True)[1]


def outcome():
    watts = queries.load(keys.telemetry(PhysicalUnit.objects.get()), START - HOUR, START + HOUR).values.tolist()
    return [watts, Activation.objects.get().alert.acknowledged_by, Contact.objects.count()]


@pytest.mark.slow
def test_the_example_client_works_and_keys_and_limits_hold_across_processes(new_site):
    site = new_site()
    site.set_time(START)
    secret = site.call(prepare)
    site.serve("web")

    def example(*arguments):
        environment = os.environ | {"DEMANDA_URL": site.address, "DEMANDA_TOKEN": secret, "no_proxy": "*"}
        command = [sys.executable, ROOT / "examples" / "control_centre.py", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    assert example("telemetry", "UF1=31.5", f"--at={START.isoformat()}") == (0, "Upload 1: 1 values, accepted\n")
    assert example("acknowledge") == (0, "Acknowledged set point 1 of FORJR01\n")
    code, said = example("telemetry", "UF7=1", f"--at={START.isoformat()}")
    assert code == 1 and "UF7 is not one of your" in said

    def ask(path, **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request("POST" if options else "GET", f"{site.address}/api/v1/{path}", **options)

    write = {"json": CONTACT, "headers": {"Authorization": f"Bearer {secret}", "Idempotency-Key": "once"}}
    with ThreadPoolExecutor(8) as pool:
        twins = list(pool.map(lambda _: ask("contacts/", **write), range(8)))
        statuses = Counter()
        for _ in range(13):
            site.set_time(START + timedelta(hours=1))  # back to the start of the minute, however slow the machine
            statuses.update(pool.map(lambda _: ask("units/").status_code, range(10)))
    assert {(twin.status_code, twin.text) for twin in twins} == {(201, twins[0].text)}
    assert statuses == {401: 120, 429: 10}
    assert site.call(outcome) == [[31_500_000], f"API: Test program ({secret[:9]}…)", 1]
