"""What people type, and what is written with their words in it."""

import io
from datetime import date

import openpyxl
import pypdf
import pytest
from django import forms
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from market.foundation.pdf import render_pdf
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.time.local import at_local
from market.foundation.time.tariffs import tariff_period
from portal.files.spreadsheets import source_of
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.forms import CupsField, IbanField, NifField
from portal.web.screens import bound
from settlement.metering.models import MarkedFile
from tests.builders import participants


@pytest.mark.parametrize(
    ("field", "typed", "stored"),
    [
        (CupsField, " es 0031 9999 0000 0001 lr 0f", "ES0031999900000001LR"),
        (NifField, "12.345.678-z", "12345678Z"),
        (IbanField, "es91 2100 0418 4502 0005 1332", "ES9121000418450200051332"),
    ],
)
def test_a_code_is_taken_with_spaces_and_in_lower_case(field, typed, stored):
    assert field().clean(typed) == stored


@pytest.mark.parametrize("year", range(2021, 2041))
def test_TIME_2_every_year_has_tariff_periods_and_the_first_of_may(year):
    assert tariff_period(at_local(date(year, 5, 1), 12)) == 6
    assert {tariff_period(at_local(date(year, 7, day), 12)) for day in range(1, 8)} == {1, 6}


def test_the_pdf_renderer_opens_no_url(tmp_path):
    Image.new("RGB", (4, 4)).save(picture := tmp_path / "picture.png")
    (styles := tmp_path / "styles.css").write_text("p::after { content: 'fetched' }")
    html = f'<link rel="stylesheet" href="{styles.as_uri()}"><p>Words</p><img src="{picture.as_uri()}">'
    [page] = pypdf.PdfReader(io.BytesIO(render_pdf(html))).pages
    assert (page.extract_text().strip(), len(page.images)) == ("Words", 0)


def test_any_refused_spreadsheet_is_offered_marked_to_its_sender_alone(rf, db, client_of):
    class FileForm(forms.Form):
        file = forms.FileField()

    def submit(data):
        read_table(source_of(data["file"]), [Column("mw", "Potencia", "Power", Kind.NUMBER)]).check()

    sender = participants.company("FORJ")
    request = rf.post("/", {"file": SimpleUploadedFile("bids.csv", b"mw\n1\nten\n")})
    request.user = participants.user_of(sender)
    page = spreadsheet_screen(request, "Send", bound(request, FileForm), submit, button="Send").text
    link = f"/marked/{MarkedFile.objects.get().pk}/"
    sheet = openpyxl.load_workbook(io.BytesIO(client_of(sender).get(link).content)).worksheets[0]
    assert link in page and "is not a number" in sheet["A3"].comment.text
    assert client_of(participants.company("CEME")).get(link).status_code == 404
