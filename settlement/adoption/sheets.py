"""The adoption workbook: its sheets, their columns, and the template. No Django here."""

from collections.abc import Mapping

from market.foundation import identifiers
from market.foundation.tables.columns import Column, Kind, Sheet
from market.foundation.tables.template import Records, write_book
from market.foundation.text import Text
from market.foundation.time.tariffs import TOLLS
from market.register import columns as register
from market.register.rules import unit_code
from market.rule_sets import RULE_SETS

VERSION = 1
_KINDS = {
    "retailer": ("Comercializadora", "Retailer", "Comercializador"),
    "direct_consumer": ("Consumidor directo", "Direct consumer"),
    "generator": ("Generador o almacenamiento", "Generator or storage operator", "Generador", "Generator"),
    "distributor": ("Distribuidora", "Distributor", "Distribuidor"),
}
_UNIT = Column(
    "unit", "Unidad", "Unit", aliases=("UP", "Unidad de programación", "Programming unit"), parse=unit_code,
    help=Text("The company's four-character code and R01, R02…"),
)  # fmt: skip


def _postcode(typed: str) -> str:
    return identifiers.postcode(typed.zfill(5) if len(typed) == 4 else typed)  # a spreadsheet drops the first 0


def _hour(key: str, es: str, en: str) -> Column:
    return Column(key, es, en, Kind.WHOLE, blank=True, help=Text("An hour from 0 to 24. Empty if there is no service."))


# fmt: off
DELIVERY = Sheet("delivery", "Periodo de prestación", "Delivery", (
    Column("name", "Nombre", "Name", longest=120, help=Text("One row only. The name under which it was called.")),
    Column("rules", "Reglas", "Rule set", choices={name: [name] for name in RULE_SETS}),
    Column("first_day", "Primer día", "First day", Kind.DATE),
    Column("last_day", "Último día", "Last day", Kind.DATE),
    Column("price", "Precio marginal", "Marginal price", Kind.NUMBER, unit="EUR/MW"),
    Column(
        "settled_from", "Liquidar aquí desde", "Settle here from", Kind.DATE,
        help=Text("The first day of a month. Earlier months stay with the old system, and are never invoiced here."),
    ),
))
HOURS = Sheet("hours", "Horas de servicio", "Service hours", (
    Column(
        "first_month", "Primer mes", "First month", Kind.WHOLE,
        help=Text("From 1 to 12. One row for each run of months that has the same hours."),
    ),
    Column("last_month", "Último mes", "Last month", Kind.WHOLE),
    _hour("working_from", "Laborables desde", "Working days from"),
    _hour("working_to", "Laborables hasta", "Working days to"),
    _hour("other_from", "Otros días desde", "Other days from"),
    _hour("other_to", "Otros días hasta", "Other days to"),
))
HOLIDAYS = Sheet("holidays", "Festivos", "Holidays", (
    Column("day", "Día", "Day", Kind.DATE, aliases=("Fecha", "Date"), help=Text("Each holiday that the call lists.")),
    Column(
        "excluded", "Sin servicio", "No service", Kind.FLAG, required=False,
        help=Text("Yes for the first day, or the first two, if the call left them out."),
    ),
), may_be_empty=True)
COMPANIES = Sheet("companies", "Empresas", "Companies", (
    Column("code", "Código", "Code", help=Text("Four letters or digits, with which its units' codes begin.")),
    Column("name", "Razón social", "Legal name", aliases=("Nombre", "Name"), longest=140),
    Column("nif", "NIF", "NIF", aliases=("CIF",)),
    Column("kind", "Tipo", "Type", choices=_KINDS),
    Column("address", "Dirección", "Address", longest=200),
    Column("postcode", "Código postal", "Postcode", aliases=("CP",), parse=_postcode),
    Column("city", "Población", "Town", aliases=("Municipio", "Localidad", "City"), longest=80),
    Column("province", "Provincia", "Province", longest=80),
    Column("billing_email", "Correo para facturas", "Email for invoices", longest=254),
    Column("iban", "IBAN", "IBAN", blank=True, needed_when=Text("Yes, except for a distributor")),
    Column(
        "administrator", "Correo del administrador", "Administrator's email", longest=254,
        help=Text("This person is invited, and then invites the company's other people."),
    ),
), may_be_empty=True)
UNITS = Sheet("units", "Unidades", "Units", (
    _UNIT,
    Column(
        "mw", "Potencia adjudicada", "Award", Kind.NUMBER, unit="MW", blank=True,
        help=Text("As it stands when the portal takes over, after any transfer. Empty if the unit is only qualified."),
    ),
    Column(
        "unmet_mwh", "Energía incumplida", "Allowance used", Kind.NUMBER, unit="MWh", blank=True,
        needed_when=Text("With an award, if the rules have an allowance"),
        help=Text("The unmet energy from the start of delivery until the portal takes over (SET-3). Write 0 if none."),
    ),
    Column(
        "eic", "EIC de la UP", "EIC of the UP", aliases=("EIC",), blank=True, needed_when=Text("With an award"),
        help=Text("16 characters."),
    ),
    Column(
        "toll", "Peaje de la UP", "Toll of the UP", aliases=("Peaje", "Toll"), required=False,
        choices={toll: [toll] for toll in TOLLS}, help=Text("6.1TD if empty."),
    ),
    Column(
        "control_centre", "Centro de control", "Control centre", aliases=("CCGD",), required=False, longest=140,
        help=Text("If its link is already in place."),
    ),
))
INSTALLATIONS = Sheet("installations", "Instalaciones", "Installations", (
    _UNIT,
    *(column for column in register.COLUMNS if column.key != "unit"),
    Column(
        "in_up", "Forma parte de la UP", "Part of the UP", Kind.FLAG, required=False,
        help=Text("No for an installation that is qualified and does not deliver. Yes if empty."),
    ),
    Column("uf_eic", "EIC de la UF", "EIC of the UF", required=False),
), may_be_empty=True)
ACTIVATIONS = Sheet("activations", "Activaciones", "Activations", (
    _UNIT,
    Column(
        "ordered_at", "Hora de la orden", "Time of the order", Kind.TIME,
        help=Text("Madrid time, with its seconds. One row for each unit called. They set the rotation (ACT-3)."),
    ),
    Column("reason", "Condiciones de operación", "Operating conditions", required=False, longest=2000),
), may_be_empty=True)
OLD_SETTLEMENTS = Sheet("old", "Liquidaciones anteriores", "Old settlements", (
    _UNIT,
    Column("month", "Mes", "Month", Kind.DATE, help=Text("Its first day.")),
    Column(
        "total", "Importe neto", "Net amount", Kind.NUMBER, unit="EUR",
        help=Text("What the old system settled, without VAT. A shadow run is compared with it."),
    ),
    Column(
        "unmet_before_mwh", "Energía incumplida previa", "Allowance used before", Kind.NUMBER, unit="MWh",
        required=False, help=Text("At the month's start. With it, the month can be compared without the earlier ones."),
    ),
), may_be_empty=True)
# fmt: on
SHEETS = (DELIVERY, HOURS, HOLIDAYS, COMPANIES, UNITS, INSTALLATIONS, ACTIVATIONS, OLD_SETTLEMENTS)

_NOTES = (
    Text("Template version {version}. One workbook holds one delivery. Keep the sheets' names.", version=VERSION),
    Text("Everything is imported, or nothing. You will see what it brings in before you confirm."),
    Text("A company or a qualified unit that is already in the portal needs no row of companies or installations."),
)


def workbook(rows: Mapping[str, Records] | None = None) -> bytes:
    """The template, with any `rows` filled in, by the key of their sheet."""
    return write_book(Text("Adoption of a delivery"), SHEETS, rows=rows or {}, notes=_NOTES)
