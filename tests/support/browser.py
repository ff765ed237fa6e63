"""Chromium for the tests.

`visit` serves the portal from a thread that shares the test's transaction and clock, and does the
waiting jobs after each request. `tests/support/servers.py` starts the real processes instead.
"""

import os
import shutil
import threading
from pathlib import Path
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import pytest
from django.core.signals import got_request_exception, request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, connections

from market.foundation import jobs

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def chromium_path():
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next((path for name in names if name and (path := shutil.which(name))), None)


def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
        if "visit" in item.fixturenames:  # `make test` keeps one browser test: the whole cycle
            item.add_marker(pytest.mark.slow)


def click(page, name, role="link"):
    """A link or button of the page itself, not of the menu."""
    page.get_by_role("main").get_by_role(role, name=name, exact=True).first.click()


def snap(page, name):
    """Keep a picture of the page in the folder that SCREENSHOTS names, if it names one."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


@pytest.fixture
def chromium(monkeypatch):
    path = chromium_path()
    if path is None:
        if os.environ.get("CI"):
            pytest.fail("CI must run the browser tests, and Chromium is missing.")
        pytest.skip("Chromium is not installed, so this browser test did not run.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    # Playwright runs an event loop in this thread, where Django would refuse, or open another connection.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    connection = connections["default"]
    with sync_playwright() as playwright:
        connections["default"] = connection
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


def new_page(browser, address, faults, width=1360):
    """A page in a context of its own. Script errors and breaches of the content policy go to `faults`."""
    page = browser.new_context(base_url=address, viewport={"width": width, "height": 900}).new_page()
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    return page


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _Silent(WSGIRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture
def visit(db, client_of, chromium):
    """`visit(actor, "/path/")` is a Playwright page signed in as that person; `None` is a visitor."""
    connection, portal, turn, faults = connections["default"], get_wsgi_application(), threading.Lock(), []

    def application(environ, start_response):
        with turn:
            connections["default"] = connection
            response = portal(environ, start_response)
            try:
                return [b"".join(response)]
            finally:
                response.close()
                try:
                    jobs.run_pending()
                except Exception as error:
                    faults.append(repr(error))

    def note_fault(request, **_):
        faults.append(f"500 at {request.path}")

    server = make_server("127.0.0.1", 0, application, _Server, _Silent)
    address = f"http://127.0.0.1:{server.server_port}"

    def open_page(actor, path="/", width=1360):
        page = new_page(chromium, address, faults, width)
        cookies = {"django_language": "en"}
        if actor is not None:
            with turn:
                cookies = {"sessionid": client_of(actor).cookies["sessionid"].value}
        page.context.add_cookies([{"name": name, "value": value, "url": address} for name, value in cookies.items()])
        page.goto(path)
        return page

    connection.inc_thread_sharing()
    got_request_exception.connect(note_fault)
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    yield open_page
    for context in chromium.contexts:
        context.close()
    server.shutdown()
    server.server_close()
    with turn:
        connection.dec_thread_sharing()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)
    assert not faults
