import re
from collections import defaultdict

from portal.web.rule_notes import RULES
from scripts import translations

PLACES = re.compile(r"\{\w*\}|%\(\w+\)[sd]|%[sd]")


def test_every_string_has_its_spanish():
    assert translations.missing() == {}


def test_the_spanish_keeps_every_placeholder():
    for (_, source), spanish in translations.translated().items():
        if isinstance(source, str):
            assert set(PLACES.findall(spanish)) == set(PLACES.findall(source)), source


def test_a_string_has_one_spanish_wording():
    wordings = defaultdict(set)
    for catalogue in translations.catalogues().values():
        for message in catalogue:
            if message.id:
                wordings[message.context, message.id].add(message.string)
    assert {key: found for key, found in wordings.items() if len(found) > 1} == {}


def test_every_rule_that_the_source_cites_has_its_note():
    cited = re.compile(r"\b(?:TIME|NUM|REG|AUC|OUT|ACT|SET|RUN|INV|INT|RR)-\d\d?\b")
    layers = [translations.ROOT / name for name in ("market", "settlement", "portal", "templates")]
    files = [path for layer in layers for path in layer.rglob("*") if path.suffix in (".py", ".html")]
    found = {rule for path in files if path.stem != "rule_notes" for rule in cited.findall(path.read_text())}

    assert {"SET-3", "RR-5"} <= found <= set(RULES)


def test_a_librarys_english_title_is_reworded(db, client):
    client.cookies["django_language"] = "en"
    page = client.get("/account/password/reset/key/1-old/").text

    assert "This link no longer works" in page and "Bad Token" not in page
