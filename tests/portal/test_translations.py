import re
from collections import defaultdict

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
