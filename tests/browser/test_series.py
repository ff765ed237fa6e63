import re

from playwright.sync_api import expect

from market.foundation.time import clock
from tests.builders import participants, register
from tests.builders.dispatch import january
from tests.support.browser import click, snap


def file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")}


def test_two_files_are_sent_previewed_confirmed_and_accepted(visit, operator):
    forja = participants.company("FORJ")
    cups = register.qualified_unit(forja, 30, 10).supply_points.first().cups
    clock.move_to(january(29))
    curve = "CUPS;Fecha;Hora;Consumo_kWh\n" + "".join(f"{cups};28/01/2026;{hour};1.250,5\n" for hour in range(1, 25))
    wide = "Fecha y hora;UF1 (MW);UF2 (MW)\n" + "".join(f"28/01/2026 08:{n:02};12,5;7\n" for n in range(60))

    page = visit(forja, "/series/send/")
    snap(page, "series-send")
    page.get_by_label("Files", exact=True).set_input_files([file("consumo.csv", curve), file("telemedida.csv", wide)])
    click(page, "Read and preview", "button")
    expect(page.locator("#series").get_by_role("row").filter(has_text=cups)).to_contain_text("30,012 kWh")
    snap(page, "series-preview")
    click(page, "Confirm", "button")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting the operator")

    admin = visit(operator, "/admin/")
    admin.get_by_role("link", name="Accept or reject consumo.csv").click()
    click(admin, "Accept")
    click(admin, "Accept", "button")
    expect(admin.get_by_role("heading", level=1)).to_contain_text("Accepted")


def test_a_page_explains_its_own_acronyms_and_rules_and_no_others(visit):
    forja = participants.company("FORJ")
    register.qualified_unit(forja, 30)

    page = visit(forja, "/series/send/")
    expect(page.locator(".glossary dt:visible")).to_have_text(["UF", "PHFC", "P48", "F1, F1QH"])  # P1 is a curve here
    page.goto("/outages/plans/new/")
    expect(page.locator("abbr", has_text="OUT-1")).to_have_attribute("title", re.compile("before the 15th"))
    expect(page.locator(".glossary")).not_to_contain_text("AUC-1", use_inner_text=True)
