"""The walk and the fuzzing share one module, so that the demo loads once."""

import json
import os
from contextlib import contextmanager
from functools import cache

import hypothesis
import jsonschema_rs
import pytest
import schemathesis
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from django.urls import get_resolver, reverse
from schemathesis import GenerationMode

from market.alerts import transport
from market.credentials import operations as credentials
from market.credentials.scopes import DISTRIBUTOR_SCOPES, PROVIDER_SCOPES
from market.foundation.time import clock
from portal.api import catalogue, schema
from portal.api.routes import PAGING
from tests.builders import api
from tests.portal.api import world
from tests.portal.api.expected import EXPECTED, File, Id

pytestmark = pytest.mark.slow

ENDPOINTS = {endpoint.name: endpoint for endpoint in catalogue.endpoints()}
CASES = {name: (scopes.split(), case) for scopes, cases in EXPECTED.items() for name, case in cases.items()}
SHARED_LISTS = {"list_auctions", "list_interruptibility_seasons", "list_distributors"}
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))

caller_with = cache(api.Caller)  # a new client would load the middleware again


@pytest.fixture
def rows(demo, settings, monkeypatch):
    settings.API_TOKEN_RATE = settings.API_ADDRESS_RATE = 10**9  # the clock is stopped, so no minute ends
    monkeypatch.setattr(credentials, "MOST_A_COMPANY", 1000)
    monkeypatch.setattr(transport, "post", lambda *_: pytest.fail("No webhook may be called."))
    built = world.build()
    assert clock.today().isoformat() == "2026-05-20"
    return built


@pytest.fixture
def secret_of(rows):
    @cache
    def secret(code, scopes):
        administrator = world.person("administrator@redx.example") if code == "REDX" else world.administrator(code)
        return api.token(administrator, *scopes)[1]

    return secret


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def target(name, rows):
    """The company that owns what the route acts on, and the path's id if it has one."""
    (scopes, case), endpoint = CASES[name], ENDPOINTS.get(name)
    resource = case.row or (endpoint and (endpoint.of.path if endpoint.of else endpoint.path))
    code, row = rows.get(resource, ("DIST" if scopes == ["grid"] else "FORJ", None))
    if not (endpoint and (endpoint.of or name.startswith("list_") or scopes == ["grid"])):
        code = "FORJ"
    return case.by or code, row.pk if endpoint and endpoint.of else None


def filled(value, rows):
    if isinstance(value, File):
        return SimpleUploadedFile(value.name, value.content or world.demo_file(value.name))
    return rows[value.row][1].pk if isinstance(value, Id) else value


def call(secret, name, rows):
    caller, endpoint, case = caller_with(secret), ENDPOINTS.get(name), CASES[name][1]
    if endpoint is None:
        return caller.client.get("/api/v1/nothing/" if name == "unknown" else reverse(f"api:{name}"))
    path = endpoint.path.replace("<int:pk>", str(target(name, rows)[1]))
    sent = {key: filled(value, rows) for key, value in case.sent.items()}
    with undone():
        if endpoint.method == "GET":
            return caller.get(path, **sent)
        if endpoint.raw:
            return caller.client.post(f"/api/v1/{path}", sent["file"].read(), "application/xml")
        if any(isinstance(value, File) for value in case.sent.values()):
            return caller.upload(path, **sent)
        return caller.send(endpoint.method, path, sent or None)


def callers(name, rows, secret_of):
    """Each token of the walk, and the status that it must get."""
    (scopes, case), (code, pk) = CASES[name], target(name, rows)
    if not scopes:
        return {"no token": (None, case.status)}
    on_grid = code == "DIST"
    found = {
        "no token": (None, 401),
        "owner": (secret_of(code, (scopes[0],)), case.status),
        "another company": (secret_of("REDX" if on_grid else "QUIM", ()), case.other or (404 if pk else case.status)),
    }
    # Every other scope of the owner's, or else of a distributor's.
    for lacking_code, offered in ((code, DISTRIBUTOR_SCOPES if on_grid else PROVIDER_SCOPES), ("DIST", ("grid",))):
        if others := tuple(scope for scope in offered if scope not in scopes):
            found[f"{lacking_code} without the scope"] = secret_of(lacking_code, others), 403
    return found


def body_faults(name, response):
    """An answer must fit the schema, hold no float, and name no confidential term."""
    if response.get("Content-Type") != "application/json" or name not in ENDPOINTS:
        return
    floats, endpoint, document = [], ENDPOINTS[name], schema.document()
    body = json.loads(response.content, parse_float=floats.append)
    yield from (f"the float {number}" for number in floats[:1])
    yield from (
        f"the key {key}" for key in ("max_price", "budget", "margin", "salt") if f'"{key}"'.encode() in response.content
    )
    operation = document["paths"][f"/api/v1/{endpoint.path.replace('<int:pk>', '{id}')}"][endpoint.method.lower()]
    declared = operation["responses"]["4XX" if response.status_code >= 400 else str(response.status_code)]
    yield from (error.message for error in _validator(json.dumps(declared["content"])).iter_errors(body))


@cache
def _validator(content):
    return jsonschema_rs.Draft4Validator(_with_nulls(json.loads(content)["application/json"]["schema"]))


def _with_nulls(node):
    """OpenAPI 3.0 as plain JSON Schema."""
    if not isinstance(node, dict):
        return [_with_nulls(item) for item in node] if isinstance(node, list) else node
    if "$ref" in node:
        return _with_nulls(schema.document()["components"]["schemas"][node["$ref"].rpartition("/")[2]])
    plain = {key: _with_nulls(value) for key, value in node.items()}
    return {"anyOf": [plain, {"type": "null"}]} if node.get("nullable") else plain


def ids(response):
    return {row.get("id", row.get("number")) for row in response.json()["results"]} - {None}


def test_every_route_has_an_expected_status():
    patterns = get_resolver().namespace_dict["api"][1].url_patterns
    routed = []
    for pattern in patterns:
        endpoints = getattr(getattr(pattern.callback, "cls", None), "endpoints", None)
        routed += [endpoint.name for endpoint in endpoints.values()] if endpoints else [pattern.name]
    assert sorted(routed) == sorted(name for cases in EXPECTED.values() for name in cases)
    assert len(routed) == len(set(routed)) and set(ENDPOINTS) <= set(routed)


def test_each_route_answers_each_caller_as_expected(rows, secret_of):
    wrong = []
    for name in CASES:
        answers = {}
        for who, (secret, status) in callers(name, rows, secret_of).items():
            response = answers[who] = call(secret, name, rows)
            if response.status_code != status:
                wrong.append(f"{name}, {who}: {response.status_code} for {status}: {response.getvalue()[:200]}")
            else:
                wrong += [f"{name}, {who}: {fault}" for fault in body_faults(name, response)]
        lists = [answers.get(who) for who in ("owner", "another company")]
        if name.startswith("list_") and all(one is not None and one.status_code == 200 for one in lists):
            if name not in SHARED_LISTS and name != "list_own_results" and ids(lists[0]) & ids(lists[1]):
                wrong.append(f"{name} shows two companies the same rows")
            if ENDPOINTS[name].path in rows and not ids(lists[0]):
                wrong.append(f"{name} shows its owner nothing")
        if name in ENDPOINTS and getattr(ENDPOINTS[name].gives, "filters", ""):
            wrong += filter_faults(name, rows, secret_of)
    assert not wrong, "\n".join(wrong)


def filter_faults(name, rows, secret_of):
    """Each filter is tried with nothing, with nonsense, and with the value that the first row shows."""
    (code, pk), endpoint = target(name, rows), ENDPOINTS[name]
    caller, path = caller_with(secret_of(code, ())), endpoint.path.replace("<int:pk>", str(pk))
    first = next(iter(caller.rows(path, limit=1)), {})
    for key in endpoint.gives.lookups:
        if any(caller.get(path, limit=1, **{key: odd}).status_code not in (200, 400) for odd in ("", "9" * 30)):
            yield f"{name}: {key} fails"
        shown = first[key][0] if key == "cups" and first.get(key) else first.get(key)
        if shown and key != "after" and caller.rows(path, limit=1, **{key: shown}) != [first]:
            yield f"{name}: {key}={shown} misses its row"


@pytest.fixture
def fuzzed_schema(rows):
    """Requests go straight to the WSGI application, inside this test's transaction."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    loaded = schemathesis.openapi.from_wsgi("/api/schema/", get_wsgi_application())
    loaded.config.generation.update(with_security_parameters=False)
    yield loaded
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def fuzz(operation, mode, examples, secret, pk, sound):
    """Each answer. Wholly generated input stops at the first check, so every other request varies one key of
    the walk's sound one, and the path's id is real."""
    answers = []

    @hypothesis.seed(75)
    @hypothesis.settings(
        max_examples=examples, phases=[hypothesis.Phase.generate], suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(operation.as_strategy(mode, **({"path_parameters": {"id": pk}} if pk else {})))
    def attempt(case):
        sent = case.query if case.method == "GET" else case.body
        if len(answers) % 2 and sent and isinstance(sent, dict):
            varied = sorted(sent)[len(answers) // 2 % len(sent)]
            sent |= {key: value for key, value in sound.items() if key != varied}
        with undone():
            answers.append((case, case.call(headers={"Authorization": f"Bearer {secret}"}).status_code))

    attempt()
    return answers


def test_schemathesis_finds_no_500(rows, secret_of, fuzzed_schema):
    """FUZZ_EXAMPLES=100 digs deeper."""
    answers = []
    for operation in (result.ok() for result in fuzzed_schema.get_all_operations()):
        name = operation.definition.raw["operationId"]
        if name not in ENDPOINTS or ENDPOINTS[name].takes.hints.keys() <= PAGING.keys():  # no input of their own
            continue
        (code, pk), writes = target(name, rows), ENDPOINTS[name].method != "GET"
        sound = {key: filled(value, rows) for key, value in CASES[name][1].sent.items() if not isinstance(value, File)}
        for mode, examples in ((GenerationMode.POSITIVE, 4 if writes else 2), (GenerationMode.NEGATIVE, 2 * writes)):
            if examples := EXAMPLES or examples:
                answers += fuzz(operation, mode, examples, secret_of(code, ()), pk, sound)
    assert [(case.operation.label, case.query, case.body) for case, status in answers if status >= 500] == []
    statuses = {status for _, status in answers}
    assert {200, 201, 400, 409} <= statuses and not {401, 403, 429} & statuses
