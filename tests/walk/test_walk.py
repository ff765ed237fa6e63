"""Access, the seal (AUC-3, INT-1) and the look of every page, on the demo."""

import logging
from logging.handlers import BufferingHandler

import pytest
from django import forms
from playwright.sync_api import expect

from market.auctions.operations import clearings
from market.customers.models import Customer
from market.foundation import jobs
from market.foundation.models import AuditEntry, Job, Mail, MailAttachment, Notice
from market.foundation.time import clock
from market.register.models import Unit
from market.reserves.models import Gate
from portal.demo import cast
from tests.support.demo import DEMO_TIME, person
from tests.walk import later, looks, objects, signs, stops
from tests.walk.audiences import ROLES
from tests.walk.objects import BIDS, LIMITS, SEASON_BUDGET
from tests.walk.routes import ADMIN_SCREENS, TABLE
from tests.walk.walker import Walker, undone, unpacked, without_templates, writes

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("demo")]

STAFF = ("operator", "operator_finance")
ANY_BID = signs.figure(*(value for bid in BIDS.values() for value in bid.values()))
ANY_LIMIT = signs.figure(*LIMITS.values(), SEASON_BUDGET)


@pytest.fixture(scope="module")
def log():
    handler, loggers = BufferingHandler(10**6), [logging.getLogger(name) for name in ("portal", "market", "settlement")]
    levels = [logger.level for logger in loggers]
    logging.root.addHandler(handler)
    for logger in loggers:
        logger.setLevel(logging.DEBUG)
    yield handler.buffer
    logging.root.removeHandler(handler)
    for logger, level in zip(loggers, levels, strict=True):
        logger.setLevel(level)


@pytest.fixture(scope="module")
def walker(_loaded_demo, log):
    with clock.stopped_at(DEMO_TIME), jobs.without_workers():
        objects.add_what_the_demo_lacks()
        objects.lodge_sealed_figures()
        objects.leave_a_job_waiting()
        return Walker(stops.stops())


@pytest.fixture(scope="module")
def drawn(walker):
    """Each page and its exports, drawn whole for its main reader, and for others where they see other things."""
    with clock.stopped_at(DEMO_TIME), jobs.without_workers(), undone():
        return [answer for stop in walker.stops for role in _readers(stop) for answer in walker.read(stop, role)]


def _readers(stop):
    usual = ("visitor", "administrator", "operator", "distributor", "customer")
    admitted = [role for role in usual if stop.expected(role) in (200, 409)]
    roles = admitted[:1] + ["customer"] * (stop.route in ("", "notices/"))
    if roles == ["administrator"] and not stop.owned:
        roles.append("outsider")
    if "operator" in admitted[1:] and (not stop.owned or stop.company in BIDS):
        roles.append("operator")
    return roles


def _none(faults):
    assert not faults, "\n" + "\n".join(faults)


def test_the_table_names_every_route_and_no_other():
    served = list(stops.routes())
    screens = {stops.screen_of(route) for route in served} - {None}

    assert sorted(line.route for line in TABLE) == sorted(route for route in served if not stops.screen_of(route))
    assert set(ADMIN_SCREENS) == screens


@pytest.mark.parametrize("role", ROLES)
def test_every_route_answers_each_role_as_the_table_says(walker, role):
    with without_templates():
        answers = (walker.open(stop, role) for stop in walker.stops if not stop.variant)
        _none([f"{a}: {a.status}, not {a.stop.expected(role)}" for a in answers if a.status != a.stop.expected(role)])


@pytest.mark.parametrize("role", ["viewer", "outsider", "customer", *STAFF])
def test_whoever_may_not_open_a_route_cannot_post_to_it_and_changes_nothing(walker, role):
    barred = [stop for stop in walker.stops if stop.expected(role) in (403, 404) and not stop.variant]
    barred = [stop for stop in barred if not stop.route.startswith("account/")]  # a person's own, with no object
    with without_templates(), writes() as written:
        answers = [walker.open(stop, role, post={"reason": "Porque sí", "text": "Porque sí"}) for stop in barred]

    _none([f"{a}: {a.status}" for a in answers if a.status != a.stop.expected(role)])
    assert written == []


def test_an_auditor_reads_every_list_record_and_page_that_the_operator_reads(walker):
    def is_for_reading(stop):
        if screen := stops.screen_of(stop.route):
            return screen != "foundation/mail" and stop.route.endswith((f"{screen}/", "/change/"))
        return stop.expected("viewer") == 200 or stop.route.endswith(("report/", "account/", "regulator/srad/"))

    read = [stop for stop in walker.stops if stop.expected("operator") == 200 and is_for_reading(stop)]
    with without_templates():
        answers = [walker.open(stop, "auditor") for stop in read]
    _none([f"{answer}: {answer.status}" for answer in answers if answer.status not in (200, 302)])


@pytest.mark.parametrize("role", ["auditor", "dispatcher"])
def test_an_auditor_is_offered_no_form_and_a_dispatcher_only_those_of_orders(walker, role):
    own = ("admin/activations/dispatch/", "admin/alerts/alert/", "activations/<pk>/departure/")
    own += ("admin/interruptibility/order/", "admin/interruptibility/gridrequest/")
    guarded = [stop for stop in walker.stops if stop.expected("visitor") != 200 and not stop.variant]
    others = [stop for stop in guarded if not stop.route.startswith(("account/", *(own * (role == "dispatcher"))))]
    others = [stop for stop in others if stop.route not in ("notices/", "calendar/", "what-if/", "language/")]
    with without_templates(), writes() as written:
        answers = [walker.open(stop, role, post={"reason": "Porque sí"}) for stop in others]

    _none([str(answer) for answer in answers if answer.form is not None or answer.response.status_code >= 500])
    assert written == []


def test_another_company_cannot_export_a_table_of_an_object(walker, drawn):
    exports = [(page.stop, query) for page in drawn if page.stop.owned for query in page.exports]
    with without_templates():
        statuses = {walker.open(stop, "outsider", query).status for stop, query in exports}

    assert statuses == {404}


def test_every_page_and_export_is_drawn_without_a_fault(drawn):
    _none([f"{answer}: {answer.status}" for answer in drawn if answer.status != answer.stop.expected(answer.role)])


def test_no_form_sent_empty_gives_a_500(walker, drawn):
    faults = []
    for page in drawn:
        if page.form is not None and page.role != "outsider" and not page.stop.route.startswith("account/"):
            with without_templates(), undone():
                answer = walker.open(page.stop, page.role, post={})
            faults += [str(answer)] if answer.response.status_code >= 500 else []
    _none(faults)


def test_every_task_that_the_demo_is_not_ready_for_is_tried_later(walker):
    waiting = {stop.route for stop in walker.stops if stop.expected("operator") == 409}
    assert waiting == {f"admin/{route}" for route in later.TASKS | later.DOWNLOADS}


def _stop_at(route, row):
    return stops.Stop(route, "/admin/" + route.replace("<pk>", str(row.pk)), {})


@pytest.mark.parametrize("route", later.TASKS)
def test_a_task_opens_once_its_row_is_ready_and_does_its_work(walker, route):
    task = later.TASKS[route]
    row = task.ready()
    page = walker.open(_stop_at(route, row), "operator")
    assert page.status == 200 and not signs.finds(signs.RAW, page.words)
    assert not task.done(type(row).objects.get(pk=row.pk))

    typed = {name: value(row) if callable(value) else value for name, value in task.typed.items()}
    answer = walker.open(page.stop, "operator", post=page.proposed | typed)
    assert task.done(type(row).objects.get(pk=row.pk)), answer.form and answer.form.errors


@pytest.mark.parametrize("route", later.DOWNLOADS)
def test_a_download_opens_once_its_row_is_ready(walker, route):
    assert "<worksheet" in walker.open(_stop_at(route, later.DOWNLOADS[route]()), "operator").source


def test_no_spanish_page_shows_a_template_variable_or_python_notation(drawn):
    pages = [answer for answer in drawn if answer.is_page]

    assert {page.response["Content-Language"] for page in pages} == {"es"}
    _none([f"{page}: {found}" for page in pages for found in signs.finds(signs.RAW, page.words)])


def _shared_on_purpose(answer):
    """The demo lists its logins; a link opens what it was sent for; and a transfer has two parties."""
    route, moved = answer.stop.route, answer.company in ("LUZA", "BRIS")
    return route.startswith("demo/") or "<token>" in route or (moved and route.startswith("transfers/"))


def test_no_page_file_export_or_choice_names_what_is_another_companys(drawn):
    foreign = signs.foreign_names()
    own = [answer for answer in drawn if answer.role not in (*STAFF, "distributor") and not _shared_on_purpose(answer)]

    assert any(foreign["QUIM"].search(answer.source) for answer in own if answer.company == "FORJ")
    _none([f"{answer}: {found}" for answer in own for found in signs.finds(foreign[answer.company], answer.source)])


def test_a_customer_reads_of_no_other_customer_or_unit_and_the_operator_of_no_customer(drawn):
    own = Customer.objects.get(logins__email=cast.CUSTOMER)
    others = Customer.objects.exclude(pk=own.pk).values_list("name", "nif", "email")
    foreign = signs.any_of(*(name.removesuffix(" (demo)") for row in others for name in row), "LUZAR01")
    private = signs.any_of(*Customer.objects.values_list("nif", flat=True), own.name, "@clientes.", cast.CUSTOMER)
    read = {role: [one for one in drawn if one.role == role] for role in ("customer", "operator")}

    assert any(private.search(answer.source) for answer in read["customer"])
    for role, pattern in (("customer", foreign), ("operator", private)):
        answers = [answer for answer in read[role] if not answer.stop.route.startswith("demo/")]
        _none([f"{answer}: {found}" for answer in answers for found in signs.finds(pattern, answer.source)])


def _choose(walker, page, name, value):
    if page.stop.route == "what-if/":  # it stores nothing, so it is asked by GET
        return walker.open(page.stop, page.role, f"?price=50&{name}={value}")
    return walker.open(page.stop, page.role, post={name: value})


def _others_choices(page):
    """For each field that chooses among a company's things, one that is not offered."""
    for name, field in page.form.fields.items():
        if isinstance(field, forms.ModelChoiceField):
            other = field.queryset.model.objects.exclude(pk__in=[row.pk for row in field.queryset]).first()
            if other is not None:
                yield name, getattr(other, field.to_field_name or "pk")


def test_a_form_refuses_a_choice_that_it_did_not_offer(walker, drawn):
    pages = [page for page in drawn if page.role == "administrator" and page.form is not None]
    tried = [(page, name, value) for page in pages for name, value in _others_choices(page)]
    with writes() as written:
        answers = [(_choose(walker, page, name, value), name) for page, name, value in tried]

    assert len(answers) >= 8
    _none([f"{answer}: {name}" for answer, name in answers if not answer.form.has_error(name, "invalid_choice")])
    assert written == []


def test_a_query_string_does_not_choose_another_companys_unit(walker):
    unit, foreign = Unit.objects.get(code="FORJR01"), signs.foreign_names()["QUIM"]
    choosers = ("what-if/", "outages/", "units/upload/", "units/template/", "series/send/", "reserves/grid/")
    queries = [f"?unit={unit.pk}&company={unit.company_id}", f"?unit={unit.pk}"]
    answers = [walker.open(s, "outsider", query) for s in walker.stops if s.route in choosers for query in queries]

    assert len(answers) == len(choosers) * len(queries)
    _none([f"{answer}: {found}" for answer in answers for found in signs.finds(foreign, answer.source)])


@pytest.mark.parametrize("bidder", BIDS)
def test_before_the_close_a_bid_is_shown_to_its_owner_alone(drawn, bidder):
    for value in BIDS[bidder].values():
        pattern = signs.figure(value)
        showing = [answer for answer in drawn if pattern.search(answer.source)]

        assert bidder in {answer.company for answer in showing}
        _none([f"{answer}: {signs.finds(pattern, answer.source)}" for answer in showing if answer.company != bidder])


def test_before_the_close_no_admin_task_on_what_holds_a_bid_shows_it(walker):
    bidder = objects.interruptibility_bidder()
    holders = {
        "auctions/auction": objects.open_auction().pk,
        "interruptibility/season": bidder.season_id,
        "interruptibility/provider": bidder.pk,
        "reserves/gate": Gate.objects.latest("hour").pk,
    }
    routes = [route for route in stops.routes() if stops.screen_of(route) in holders and "<pk>" in route]
    paths = ["/" + route.replace("<pk>", str(holders[stops.screen_of(route)])) for route in routes]
    answers = [answer for path in paths for answer in walker.read(stops.Stop("", path, {}), "operator")]

    assert {answer.status for answer in answers} == {200, 404, 409}
    _none([f"{answer}: {found}" for answer in answers for found in signs.finds(ANY_BID, answer.source)])


def _records():
    """Staff can read every mail, job and audit entry."""
    rows = [str(row) for model in (AuditEntry, Job, Mail, Notice) for row in model.objects.values()]
    return rows + [unpacked(bytes(file.content)) for file in MailAttachment.objects.all()]


def test_before_the_close_no_log_line_notice_mail_job_or_audit_entry_holds_a_bid(drawn, log):
    # Times are left out: by chance they may read as a bid's figure.
    lines = [str([r.getMessage(), r.exc_info, getattr(r, "fields", {}) | {"ms": None}]) for r in log]

    assert lines
    _none([found for text in lines + _records() for found in signs.finds(ANY_BID, text)])


def test_only_the_operator_sees_the_maximum_price_and_the_budget(drawn):
    for value in (*LIMITS.values(), SEASON_BUDGET):
        assert {answer.role for answer in drawn if signs.figure(value).search(answer.source)} == {"operator"}


def test_the_clearing_opens_the_bids_to_the_operator_and_the_limits_to_no_participant(walker):
    auction, operator = objects.open_auction(), person(cast.OPERATOR)
    concerned = ("auctions/", "public/auctions/", "notices/", "audit/", "claims/", "what-if/")
    theirs = [stop for stop in walker.stops if stop.route.startswith(concerned) or not stop.route]

    clock.move_to(auction.timetable.closes_at)
    clearings.clear_if_due(actor=operator, auction=auction)
    answers = [answer for stop in theirs for answer in walker.read(stop, "administrator")]
    clock.move_to(auction.timetable.closes_at.replace(hour=21))
    clearings.finalise(actor=operator, auction=auction)
    answers += [answer for stop in theirs for answer in walker.read(stop, "administrator")]

    merit_order = stops.Stop("", f"/admin/auctions/auction/{auction.pk}/clearing/", {})
    assert signs.figure(BIDS["FORJ"]["price"]).search(walker.open(merit_order, "operator").source)
    told = [*AuditEntry.objects.exclude(company=None).values(), *Notice.objects.exclude(user__company=None).values()]
    texts = [*(answer.source for answer in answers), *map(str, told), *map(str, Mail.objects.values())]
    _none([found for text in texts for found in signs.finds(ANY_LIMIT, text)])
    assert all(answer.response.status_code < 500 for answer in answers)


def test_axe_finds_nothing_serious_and_no_page_scrolls_sideways_on_a_phone(walker, drawn, visit):
    browser, faults = visit(None, "/healthz", looks.PHONE), []
    for page in looks.chosen(drawn):
        looks.take_session(browser, walker.client(page.stop, page.role))
        browser.goto(page.address)
        faults += [f"{page}: {fault}" for fault in looks.faults(browser)]
    _none(faults)


def test_the_check_of_looks_passes_a_wide_page_with_its_menu_and_fails_a_spoilt_one(visit):
    page = visit(person(cast.OPERATOR), "/admin/")
    assert not looks.faults(page)

    page.evaluate("main.appendChild(document.createElement('input')).style.minWidth = '200em'")
    unlabelled, too_wide = looks.faults(page)
    assert unlabelled.startswith("label") and too_wide.endswith("px wide")


def test_an_admin_filter_opens_by_keyboard_within_a_phones_width(visit):
    page = visit(person(cast.OPERATOR), "/admin/participants/company/", looks.PHONE)
    looks.tab_to(page, page.locator(".choice summary").last)
    page.keyboard.press("Enter")

    expect(page.locator(".choice[open] a").first).to_be_visible()
    assert not looks.faults(page)


def test_menus_tables_and_forms_work_by_keyboard_on_a_phone(visit):
    page = visit(objects.administrator("FORJ"), "/", looks.PHONE)

    def use(target):
        looks.tab_to(page, target)
        page.keyboard.press("Enter")

    use(page.locator(".person summary"))
    expect(page.get_by_role("button", name="Cerrar sesión")).to_be_visible()
    assert not looks.sideways(page)
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Cerrar sesión")).to_be_hidden()

    use(page.locator(".menu > details > summary"))
    use(page.locator(".menu a[href='/company/']"))
    page.wait_for_url("**/company/")
    use(page.locator(".skip"))
    page.keyboard.press("Tab")
    expect(page.locator("main :focus")).to_have_count(1)

    page.goto("/audit/")
    use(page.locator("thead a").first)
    expect(page.locator("th[aria-sort=ascending]")).to_have_count(1)
    page.goto("/company/invite/")
    looks.tab_to(page, page.locator("[name=email]"))
    page.keyboard.type("admin@forj.example")
    for key in ("Tab", "ArrowDown", "Enter"):  # choose a role, and send
        page.keyboard.press(key)
    expect(page.locator("[name=email][aria-invalid=true]")).to_be_focused()
    assert not looks.faults(page)
    page.keyboard.press("Control+a")
    page.keyboard.type("teclado@forj.example\n")
    expect(page.get_by_role("heading", name="Invitación enviada")).to_be_visible()
