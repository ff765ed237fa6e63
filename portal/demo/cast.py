"""The demo's companies, sites and people. All are invented."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from stdnum import iban, luhn
from stdnum.es import ccc, cups

from market.participants.rules import CompanyDetails

PASSWORD = "demo-activa-2026"
OPERATOR = "operador@demo.example"
OPERATOR_FINANCE = "finanzas@demo.example"
SECOND_OPERATOR = "supervisor@demo.example"
DISPATCHER = "despacho@demo.example"
AUDITOR = "auditoria@demo.example"
REPRESENTATIVE = "gestora@demo.example"  # acts for two companies
CUSTOMER = "cliente@demo.example"  # of the retailer LUZA
DISTRIBUTOR = "Distribuidora Ejemplo (demo)"


@dataclass(frozen=True)
class Site:
    name: str
    physical_unit: str
    number: int
    contracted_kw: int
    minimum_mw: Decimal
    toll: str = "6.1TD"

    @property
    def cups(self) -> str:
        return invented_cups(self.number)


@dataclass(frozen=True)
class Member:
    code: str
    name: str
    kind: str
    city: str
    postcode: str
    sites: tuple[Site, ...] = ()
    admitted: bool = True

    def email(self, role: str = "administrator") -> str:
        return f"{_MAILBOXES[role]}@{self.code.lower()}.example"

    @property
    def details(self) -> CompanyDetails:
        number = CAST.index(self) + 1
        return CompanyDetails(
            name=f"{self.name} (demo)",
            nif=invented_nif(number),
            kind=self.kind,
            code=self.code,
            address=f"Calle del Ejemplo, {number}",
            postcode=self.postcode,
            city=self.city,
            province=self.city,
            billing_email=f"facturas@{self.code.lower()}.example",
            iban=invented_iban(number),
        )


def invented_cups(number: int) -> str:
    body = f"ES9999{number:012d}"
    return f"{body}{cups.calc_check_digits(body)}"


def invented_nif(number: int) -> str:
    digits = f"00{number:05d}"  # no province has the prefix 00
    return f"B{digits}{luhn.calc_check_digit(digits)}"


def invented_iban(number: int) -> str:
    account = f"{number:010d}"
    bank_account = f"99990001{ccc.calc_check_digits(f'9999000100{account}')}{account}"
    return f"ES{iban.calc_check_digits(f'ES00{bank_account}')}{bank_account}"


_MAILBOXES = {"administrator": "admin", "trader": "mercado", "finance": "finanzas", "viewer": "consulta"}

_TRADES = ("Conservas", "Plásticos", "Bodegas", "Lácteos", "Maderas", "Riegos")
_PLACES = ("Almadén Alto", "Benilluz", "Cerrolargo", "Dosaguas", "Encinilla")
_SMALL_SITES = tuple(
    Site(f"{trade} {place}", "LUZAAG", 310 + number, 120, Decimal(10 + number % 3 * 10) / 1000)
    for number, (trade, place) in enumerate(product(_TRADES, _PLACES))
)  # 0.6 MW in all

CAST = (
    Member(
        "FORJ", "Forjas de Peñalba, S.L.", "direct_consumer", "Burgos", "09001",
        (
            Site("Acería de Peñalba", "FORJ1", 101, 42_000, Decimal(30), "6.3TD"),
            Site("Tren de laminación", "FORJ2", 102, 16_000, Decimal(10), "6.2TD"),
        ),
    ),
    Member(
        "CEME", "Cementos Valdeluna, S.L.", "direct_consumer", "Toledo", "45001",
        (Site("Molienda de Valdeluna", "CEME1", 201, 26_000, Decimal(18), "6.2TD"),),
    ),
    Member(
        "LUZA", "Luz Añil Comercializadora, S.L.", "retailer", "Valencia", "46001",
        (
            Site("Cerámicas Güell", "LUZA1", 301, 11_000, Decimal("7.5")),
            Site("Fundiciones Tardón", "LUZA3", 305, 4_000, Decimal("2.5")),
            Site("Vidrios del Marjal", "LUZA2", 302, 7_000, Decimal(4)),
            Site("Frigoríficos Añón", "LUZAAG", 303, 900, Decimal("0.25")),
            Site("Harinera del Llano", "LUZAAG", 304, 700, Decimal("0.15")),
            *_SMALL_SITES,
        ),
    ),
    Member(
        "BRIS", "Brisaterra Energía, S.L.", "retailer", "Zaragoza", "50001",
        (Site("Papelera del Soto", "BRIS1", 401, 30_000, Decimal(22), "6.2TD"),),
    ),
    Member(
        "QUIM", "Química de Riofrondo, S.L.", "direct_consumer", "Huelva", "21001",
        (Site("Electrólisis de Riofrondo", "QUIM1", 501, 40_000, Decimal(28), "6.3TD"),),
    ),
    Member("ALUM", "Aluminios de Cabo Bruma, S.L.", "direct_consumer", "Lugo", "27001"),
    Member("HIDR", "Saltos de Valdesombra, S.L.", "generator", "León", "24001"),
    Member("DIST", "Distribuidora Ejemplo", "distributor", "Soria", "42001"),
    Member("TEXT", "Textiles Marlén, S.L.", "direct_consumer", "Barcelona", "08001", admitted=False),
)  # fmt: skip
MEMBERS = {member.code: member for member in CAST}
