"""Who may open each route. It is written from the roles' duties, and not read from the views."""

from market.delivery import site_links
from market.foundation.time.local import iso, local_day
from market.reserves.queries import open_hours
from portal.demo import cast
from settlement.runs.claims import KIND, reference
from settlement.runs.models import StoredEntry
from tests.support.demo import DEMO_TIME
from tests.walk.audiences import (
    ADMINISTRATORS,
    BILLING,
    CUSTOMER,
    DISTRIBUTOR,
    FINANCE,
    MEMBERS,
    NO_CUSTOMER,
    OPERATOR,
    PUBLIC,
    READERS,
    SEALED,
    SIGNED_IN,
    TRADERS,
    everyone,
    only,
    rows,
    under,
)
from tests.walk.objects import TOKENS

# A screen's list, review page and tasks have one audience.
_BILLING_SCREENS = ["approvals/approval", "invoices/billingsettings", "payments/batch", "payments/detailschange"]
ADMIN_SCREENS = dict.fromkeys(_BILLING_SCREENS, BILLING) | {
    f"{app}/{model}": OPERATOR
    for app, models in {
        "activations": "dispatch loadshedding gridname",
        "adoption": "adoption",
        "alerts": "alert webhook",
        "allocation": "allocation",
        "auctions": "auction",
        "claims": "claim",
        "credentials": "token",
        "delivery": "request transfer",
        "foundation": "job mail auditentry dayoverride serviceswitch",
        "grounds": "proceeding",
        "guarantees": "guarantee",
        "interruptibility": "order gridrequest season provider forcemajeure",
        "metering": "upload",
        "outages": "plan",
        "participants": "company user",
        "register": "unit",
        "reserves": "gate provider",
        "runs": "run adjustment hold pause",
        "srad": "lossrevision",
    }.items()
    for model in models.split()
}

ADMIN_EXCEPTIONS = {"admin/approvals/approval/switch/": OPERATOR} | {
    f"admin/{screen}/{ending}": BILLING
    for screen in ("runs/run", "runs/adjustment", "runs/hold", "runs/pause", "allocation/allocation")
    for ending in ("", "<pk>/change/")
}
ADMIN_SHORTCUTS = {  # tasks that lead to another page
    "admin/activations/dispatch/shedding/",
    "admin/grounds/proceeding/<pk>/notice/",
    "admin/interruptibility/order/requests/",
    "admin/interruptibility/provider/<pk>/monitor/",
    "admin/metering/upload/send/",
    "admin/runs/run/pause/",
}
ADMIN_ROWS = {  # tasks that need more of a row than their button does
    "admin/foundation/mail/<pk>/attachment/": {"attachments__isnull": False},
    "admin/interruptibility/season/<pk>/rounds/": {"state": "awarded"},
}
QUERY_STRINGS = {
    "admin/payments/batch/annul/": lambda: {"payment": rows("payments.Payment").find()[0].pk},
    "admin/srad/lossrevision/revise/": lambda: {"toll": "6.1TD"},
    "claims/new/": lambda: {"kind": KIND.name, "reference": reference(claimable.find()[0])},
    "reserves/units/<pk>/grid/": lambda: {"hour": iso(open_hours()[-1])},
}

CLAIMANTS = TRADERS | FINANCE
SENDERS = TRADERS | OPERATOR
ONWARD = only(*SIGNED_IN, status=302)
COMPANY_PEOPLE = MEMBERS | only("applicant", "distributor")


def _first_hour(statement):
    return StoredEntry.objects.filter(calculation=statement.calculation_id).earliest("start").start


unit = rows("register.Unit", "company", code="FORJR01")
draft = rows("register.Unit", "company", service="srad", state="draft")
site = rows("register.Installation", "unit__company", unit__state="draft")
sheet = rows("register.RegisterUpload", "company", "state")
transfer = rows("delivery.Transfer", "origin__company", decided_at=None)
arrival = rows("delivery.Transfer", "destination__company", decided_at=None)
award = rows("auctions.Award", "unit__company", unit__code="FORJR01")
auction = rows("auctions.Auction", each="state", state__in=["called", "final"])
offer = rows("auctions.Offer", "unit__company")
claim = rows("claims.Claim", "company", "state kind")
plan = rows("outages.Plan", "physical_unit__unit__company", "state")
outage = rows("outages.Unavailability", "physical_unit__unit__company")
upload = rows("metering.Upload", "company", "state", company__isnull=False)
statement = rows("runs.Statement", "unit__company", "unit__service run__kind daily", published_at__isnull=False)
settled = rows("runs.Statement", "unit__company", "unit__service", published_at__isnull=False, run__kind="close")
claimable = statement.having(claims_until__gt=DEMO_TIME, replaced_at=None)
invoice = rows("invoices.Invoice", "company", "service basis")
supply = rows("interruptibility.Provider", "unit__company", "season")
awarded = supply.having(awards__isnull=False)
reported = rows("customer_sites.OutageReport", "customer__company")
rr_unit = rows("reserves.Provider", "unit__company", "unit__state")
rr_offer = rows("reserves.Offer", "provider__unit__company")

# fmt: off
ACCOUNTS = [
    *under("", {"healthz readyz apply/ demo/": PUBLIC, "metrics": everyone(404), "language/ switch/": everyone(405)}),
    *under("", {".": PUBLIC | only(*BILLING, status=302), "notices/": SIGNED_IN, "calendar/": NO_CUSTOMER}),
    *under("admin/", {".": BILLING, "login/": ONWARD}),
    *under("account/", {
        "login/": ONWARD | only("visitor"),
        "logout/": SIGNED_IN | only("visitor", status=302),
        "inactive/ password/reset/ password/reset/done/ password/reset/key/done/": PUBLIC,
        "reauthenticate/ password/change/ second-factor/": SIGNED_IN,
        "reauthenticate/code/ reauthenticate/code/confirm/": ONWARD,
    }),
    *under("account/password/reset/key/<uidb36>-<key>/", {".": PUBLIC},
           rows("participants.User").named(lambda user: {"uidb36": "1", "key": "expired"})),
    *under("account/second-factor/", {
        "authenticate/ reauthenticate/ totp/activate/ recovery-codes/generate/": ONWARD,
        "totp/deactivate/ recovery-codes/ recovery-codes/download/": only(*SIGNED_IN, status=404),  # none set
    }),
    *under("guide/", {".": PUBLIC}),
    *under("calendar/<token>.ics", {".": PUBLIC},
           rows("participants.User", email="admin@quim.example").named(lambda user: {"token": user.feed_token})),
    *under("invitation/<token>/", {".": PUBLIC},
           rows("participants.Invitation").named(lambda row: {"token": TOKENS["invitation"]})),
    *under("demo/files/<name>", {".": PUBLIC},
           rows("participants.User").named(lambda row: {"name": "oferta-FORJR01.xlsx"})),
    *under("company/", {".": COMPANY_PEOPLE, "invite/ billing-email/": ADMINISTRATORS}),
    *under("company/invitations/<pk>/", {"cancel/": ADMINISTRATORS},
           rows("participants.Invitation", "company", used_at=None, customer=None)),
    *under("company/people/<pk>/", {".": ADMINISTRATORS},
           rows("participants.User", "company", email="consulta@forj.example")),
    *under("tokens/", {". new/": ADMINISTRATORS}),
    *under("tokens/<pk>/", {"revoke/": ADMINISTRATORS}, rows("credentials.Token", "company")),
    *under("audit/", {".": READERS}),
    *under("audit/<pk>/", {".": READERS}, rows("foundation.AuditEntry", "company", action="offer.submit")),
    *under("jobs/<pk>/", {".": READERS | only("applicant", "distributor", "operator_finance", status=404)},
           rows("foundation.Job", "company", company__isnull=False)),
]

REGISTER = [
    *under("units/", {".": READERS, "new/ template/ upload/": TRADERS}),
    *under("units/<pk>/", {".": READERS}, rows("register.Unit", "company", "state", service="srad")),
    *under("units/<pk>/", {"terms/ submit/ take-back/ withdraw/ add/": TRADERS}, draft),
    *under("units/<pk>/", {
        "export/ members/": READERS,
        "change-installations/ change-toll/ link/ release/ exit/ transfer/": TRADERS,
    }, unit),
    *under("units/<pk>/up/<auction>/", {".": only(*TRADERS, status=409)},  # it is registered already
           award.named(lambda row: {"pk": row.unit_id, "auction": row.auction_id})),
    *under("units/installations/<pk>/", {".": READERS, "edit/ remove/": TRADERS}, site),
    *under("units/uploads/<pk>/", {". original/": READERS}, sheet),
    *under("units/uploads/<pk>/", {"discard/ other-way/": TRADERS}, sheet.having(state="preview")),
    *under("units/uploads/<pk>/", {"marked/": READERS}, sheet.having(state="faulty")),
    *under("unit-changes/", {".": READERS}),
    *under("unit-requests/<pk>/", {".": READERS, "withdraw/": TRADERS}, rows("delivery.Request", "unit__company")),
    *under("transfers/<pk>/", {".": READERS, "withdraw/ new-link/": TRADERS}, transfer),
    *under("transfers/<pk>/", {"agree/ decline/": TRADERS}, arrival),
    *under("consent/<token>/", {".": PUBLIC},
           rows("delivery.Transfer", decided_at=None).named(lambda row: {"token": site_links.token(row)}), "LUZA"),
    *under("proceedings/<pk>/", {". notice/": READERS, "answer/": TRADERS},
           rows("grounds.Proceeding", "unit__company", noticed_at__isnull=False)),
]

AUCTIONS = [
    *under("auctions/", {".": READERS}),
    *under("auctions/<pk>/", {".": READERS}, auction),
    *under("auctions/<pk>/units/<unit_pk>/", {"bid/ upload/": TRADERS, "workbook/": MEMBERS | SEALED},
           offer.named(lambda row: {"pk": row.auction_id, "unit_pk": row.unit_id})),
    *under("auctions/offers/<pk>/", {". file/": MEMBERS | SEALED, "withdraw/": TRADERS}, offer),
    *under("public/", {"auctions/ activations/ reserves/": PUBLIC}),
    *under("public/auctions/<pk>/", {". hours/": PUBLIC}, auction),
    *under("what-if/", {".": READERS}),
    *under("claims/", {".": READERS}),
    *under("claims/new/", {".": CLAIMANTS}, claimable),
    *under("claims/<pk>/", {".": READERS}, claim),
    *under("claims/<pk>/", {"comment/ withdraw/": CLAIMANTS}, claim.having(state="open")),
    *under("claims/<pk>/", {"contest/": CLAIMANTS}, claim.having(state="dismissed", two_exchanges=True)),
    *under("claims/attachments/<pk>/", {".": READERS}, rows("claims.Attachment", "claim__company")),
]

DELIVERY = [
    *under("outages/", {
        ". template/": READERS,
        "plans/new/ unavailabilities/new/ upload/": TRADERS,
        "upload/confirm/": only(*TRADERS, status=302),
    }),
    *under("outages/plans/<pk>/", {".": READERS}, plan),
    *under("outages/plans/<pk>/", {"change/ withdraw/ declare/": TRADERS}, plan.having()),
    *under("outages/unavailabilities/<pk>/", {".": READERS, "change/ cancel/": TRADERS}, outage),
    *under("documents/unavailabilities/<pk>/", {".": READERS}, outage),
    *under("documents/outages/", {".": TRADERS}, company="HIDR"),
    *under("documents/outages/<pk>/", {". acknowledgement/": READERS}, rows("documents.OutageDocument", "company")),
    *under("", {"activations/ allowance/": READERS, "grid/": DISTRIBUTOR, "regulator/srad/": OPERATOR}),
    *under("activations/<pk>/", {".": READERS, "departure/": TRADERS | OPERATOR},
           rows("activations.Activation", "unit__company", unit__code="CEMER01")),
    *under("allowance/<pk>/", {".": READERS}, unit),
    *under("", {"control-room/": OPERATOR, "live/": READERS}),
    *under("live/<pk>/", {".": READERS, "warning/": TRADERS}, unit),
    *under("units/<pk>/", {"sign/": TRADERS | OPERATOR}, unit),
    *under("alerts/", {
        ".": MEMBERS | only("operator", status=302), "test/ contacts/new/": TRADERS, "webhooks/new/": ADMINISTRATORS,
    }),
    *under("alerts/<pk>/", {".": READERS, "acknowledge/": only(*TRADERS, status=302)},
           rows("alerts.Alert", "unit__company")),
    *under("alerts/contacts/<pk>/", {". remove/": TRADERS}, rows("alerts.Contact", "company")),
    *under("alerts/webhooks/<pk>/", {"secret/ remove/": ADMINISTRATORS}, rows("alerts.Webhook", "company")),
    *under("confirm/<token>/", {".": PUBLIC, "echo/": everyone(405)},
           rows("alerts.Delivery").named(lambda row: {"token": row.token})),
    *under("series/", {". coverage/": READERS, "send/ mappings/": SENDERS}),
    *under("series/coverage/<pk>/", {".": READERS}, unit),
    *under("series/uploads/<pk>/", {".": READERS}, upload),
    *under("series/uploads/<pk>/", {"confirm/ discard/ read-as/": SENDERS}, upload.having(state="preview")),
    *under("series/uploads/<pk>/", {"columns/": TRADERS}, upload.having(state="preview")),
    *under("series/uploads/<pk>/", {"arrivals/": READERS}, upload.having(seal__isnull=False)),
    *under("series/files/<pk>/", {". marked/": READERS}, rows("metering.Original", "upload__company",
           name="telemedida.csv")),
    *under("marked/<pk>/", {".": only(*NO_CUSTOMER, status=404) | only("administrator")},  # its sender's alone
           rows("metering.MarkedFile", "user__company")),
]

MONEY = [
    *under("settlements/", {".": MEMBERS | BILLING, "calendar/": PUBLIC}),
    *under("settlements/<pk>/", {".": MEMBERS | BILLING}, statement),
    *under("settlements/<pk>/", {"workbook/ bundle/": MEMBERS | BILLING}, settled.having(unit__code="HIDRB01")),
    *under("settlements/<pk>/days/<day>/", {".": MEMBERS | BILLING},
           settled.named(lambda row: {"pk": row.pk, "day": local_day(_first_hour(row))})),
    *under("settlements/<pk>/hours/<start>/", {".": MEMBERS | BILLING},
           settled.named(lambda row: {"pk": row.pk, "start": int(_first_hour(row).timestamp()) // 3600 * 3600})),
    *under("allocation/", {".": MEMBERS | BILLING}),
    *under("allocation/<pk>/", {".": MEMBERS | BILLING},
           rows("allocation.BrpStatement", "company", company__isnull=False)),
    *under("invoices/", {". zip/ register/": MEMBERS | BILLING}),
    *under("invoices/<pk>/", {".": MEMBERS | BILLING}, invoice),
    *under("invoices/<pk>/", {
        "pdf/ xml/": MEMBERS | BILLING, "accept/ refuse/": FINANCE, "correct-details/": BILLING,
    }, invoice.having()),
    *under("billing/", {".": MEMBERS, "agreement/ agreement/end/": only("administrator"), "details/": FINANCE}),
    *under("billing/payments/<pk>/", {". pdf/": MEMBERS | BILLING}, rows("payments.Payment", "company")),
    *under("billing/details/<pk>/", {"withdraw/": FINANCE}, rows("payments.DetailsChange", "company")),
]

INTERRUPTIBILITY = [
    *under("interruptibility/", {
        ". executions/ guarantees/": READERS, "requests/ requests/new/": DISTRIBUTOR,
    }, company="ALUM"),
    *under("interruptibility/seasons/<pk>/", {".": READERS}, rows("interruptibility.Season", each="name"), "ALUM"),
    *under("interruptibility/seasons/<pk>/", {"apply/": TRADERS}, rows("interruptibility.Season"), "ALUM"),
    *under("interruptibility/supplies/<pk>/", {".": READERS}, supply),
    *under("interruptibility/supplies/<pk>/", {"adhere/": ADMINISTRATORS, "bid/ withdraw/": TRADERS},
           supply.having(state="qualified")),
    *under("interruptibility/supplies/<pk>/", {
        "indices/ programme/ programme/template/": READERS, "pmax/ force-majeure/": TRADERS,
    }, awarded),
    *under("interruptibility/breaches/<pk>/", {"evidence/": READERS},
           rows("interruptibility.RecordedBreach", "provider__unit__company")),
    *under("interruptibility/force-majeure/<pk>/", {"evidence/": READERS},
           rows("interruptibility.ForceMajeure", "provider__unit__company")),
    *under("interruptibility/executions/<pk>/", {".": READERS},
           rows("interruptibility.Execution", "provider__unit__company")),
    *under("interruptibility/guarantees/supplies/<pk>/", {"lodge/ season-only/": FINANCE}, awarded),
    *under("interruptibility/guarantees/assignments/<pk>/", {".": FINANCE},
           rows("guarantees.Guarantee", "assignor__unit__company", assignor__isnull=False)),
]

RESERVES = [
    *under("reserves/", {
        ". activations/ units/": READERS,
        "upload/ template/ units/apply/": TRADERS,
        "grid/": TRADERS | only("outsider", status=302),  # who has no RR unit is sent to apply
        "account/ report/": OPERATOR,
    }, company="HIDR"),
    *under("reserves/units/from-srad/", {".": TRADERS}),
    *under("reserves/units/<pk>/", {".": READERS}, rr_unit),
    *under("reserves/units/<pk>/", {"grid/ leave/": TRADERS}, rr_unit.having(unit__code="HIDRB01")),
    *under("reserves/physical-units/<pk>/", {"limits/": TRADERS},
           rows("reserves.PhysicalLimit", "physical_unit__unit__company")),
    *under("reserves/offers/<pk>/", {".": MEMBERS | SEALED, "withdraw/": TRADERS}, rr_offer),
    *under("reserves/receipts/<pk>/", {". acknowledgement/ file/": MEMBERS | SEALED},
           rows("reserves.Submission", "company")),
    *under("reserves/activations/<pk>/", {". document/": READERS}, rows("reserves.Order", "provider__unit__company")),
]

sharing = rows("shares.Sharing", "unit__company", statement__daily=False)
issued = sharing.having(issued_at__isnull=False)
CUSTOMERS = [
    *under("customers/", {". payouts/ payouts/workbook/": MEMBERS, "pooling/ payouts/new/": FINANCE}, company="LUZA"),
    *under("customers/<pk>/", {".": MEMBERS | SEALED}, rows("customers.Customer", "company")),
    *under("customers/statements/<pk>/", {". work-out/": MEMBERS | SEALED},
           settled.having(unit__code="LUZAR01")),
    *under("customers/sharings/<pk>/", {".": MEMBERS | SEALED, "issue/": FINANCE}, sharing),
    *under("customers/sharings/<pk>/", {"pdfs/": MEMBERS | SEALED, "email/": FINANCE}, issued),
    *under("customers/shares/<pk>/", {"pdf/": MEMBERS | SEALED},
           rows("shares.Share", "sharing__unit__company", customer__isnull=False)),
    *under("customers/payouts/<pk>/", {"file/ cancel/": FINANCE}, rows("shares.Payout", "company")),
    *under("customers/<pk>/", {"invite/": ADMINISTRATORS}, rows("customers.Customer", "company")),
    *under("customers/invitations/<pk>/", {"cancel/": ADMINISTRATORS},
           rows("participants.Invitation", "company", used_at=None, customer__isnull=False)),
    *under("customers/logins/<pk>/", {"withdraw/": ADMINISTRATORS},
           rows("participants.User", "customer__company", email=cast.CUSTOMER)),
    *under("customers/outages/<pk>/", {".": MEMBERS | SEALED, "declare/ close/": TRADERS}, reported),
    *under("my/", {"statements/ alerts/ outages/ outages/new/": CUSTOMER}),
    *under("my/outages/<pk>/", {"withdraw/": CUSTOMER}, reported),
    *under("my/statements/<pk>/", {"pdf/": CUSTOMER},
           rows("shares.Share", customer__logins__email=cast.CUSTOMER, issued_at__isnull=False)),
]
# fmt: on

TABLE = [*ACCOUNTS, *REGISTER, *AUCTIONS, *DELIVERY, *MONEY, *CUSTOMERS, *INTERRUPTIBILITY, *RESERVES]
