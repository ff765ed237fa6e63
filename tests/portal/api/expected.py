"""Every route under /api/, with the scopes that reach it and what it answers."""

from dataclasses import dataclass, field

from portal.demo.cast import invented_cups
from portal.demo.scenes.delivery import invented_eic
from tests.portal.api.world import DRAFT_CUPS, TELEMETRY


@dataclass(frozen=True)
class Case:
    """`status` is the owner's. Another company gets 404 for a path with an id, and else the same, unless `other`."""

    status: int = 200
    sent: dict = field(default_factory=dict)
    row: str = ""  # where it is not the row of the route's own resource
    by: str = ""  # where it is not the row's company, or FORJ
    other: int = 0


@dataclass(frozen=True)
class Id:
    row: str


@dataclass(frozen=True)
class File:
    """With no content, the demo's file of that name."""

    name: str
    content: bytes = b""


def reads(names):
    return dict.fromkeys(names.split(), Case())


def both(resources):
    return reads(" ".join(f"list_{name} read_{name}" for name in resources.split()))


SITE = {"physical_unit": "UF9", "name": "Mill", "cups": [invented_cups(DRAFT_CUPS + 9)], "address": "Calle 1"}
SITE |= {"substation": "Sur", "kv": "66", "distributor": "D", "minimum_mw": "2"} | {f"p{n}": 5000 for n in range(1, 7)}
TERMS = {"start": "2026-07-10T06:00:00Z", "end": "2026-07-10T08:00:00Z", "mw": "1.5", "reason": "B20"}
OUTAGE = {"physical_unit": Id("physical-units/"), **TERMS}
SHORTER = {"start": "2026-06-10T06:00:00Z", "end": "2026-06-10T08:00:00Z", "mw": "1", "reason": "Z01"}
OUTAGES = File("outages.csv", b"UF,Start,End,MW,Reason\nFORJ1,2026-07-11 08:00,2026-07-11 10:00,2,B20\n")
CONTACT = {"name": "Desk", "phones": ["+34900000099", "+34700000099"], "emails": ["desk@forj.example"]}
SAMPLES = {"records": [{"uf": "FORJ1", "time": "2026-05-20T08:30:00Z", "mw": "30"}]}
PROGRAMME = {"kind": "programme", "unit": Id("units/"), "records": [{"time": "2026-05-21T08:00:00Z", "mwh": "9"}]}
JUNE, UNIT, MAY = {"day": "2026-06-30", "note": "Because"}, {"unit": Id("units/")}, {"month": "2026-05"}
RESERVE_BID = {"reference": "A", "unit": "HIDRB01", "start": "2026-05-20T16:00:00Z", "direction": "up"}
APPLICATION = {"site": "Kiln", "cups": invented_cups(7100), "zone": "Lugo", "pmax_mw": "1", "meets_requirements": True}
REDUCTION = {"option": "B", "start": "2026-05-20T16:00:00Z", "minutes": 30, "mw": "5", "reason": "Overload"}
TRANSFER = {"installation": Id("installations/"), "destination": "BRISR01", "mw": "1", "day": "2026-06-30"}
PROVIDER = "read register bids outages alerts data claims finance administer"

# By the scopes that reach them, of which the owner's token has only the first. "" is open to anyone.
EXPECTED = {
    "": {
        **reads("reference schema index list_public_auctions read_public_auctions list_service_hours"),
        **reads("read_published_activations read_published_reserves list_settlement_deadlines list_settlement_rounds"),
        **dict.fromkeys(["list_winners", "list_published_bids"], Case(409)),
        "unknown": Case(404),
    },
    f"{PROVIDER} grid": reads("token"),
    PROVIDER: {
        **both("units physical_units interruptibility_supplies"),
        **reads("list_todos list_interruptibility_seasons"),
        "read_interruptibility_seasons": Case(other=200),
    },
    "read administer finance grid": reads("read_company"),
    "read administer finance": reads("read_billing"),
    "read grid": reads("list_notices"),
    "read administer": both("people audit"),
    "administer": {
        **both("invitations tokens webhooks"),
        **reads("revoke_token renew_webhook_secret"),
        **dict.fromkeys(["cancel_invitation", "remove_webhook", "end_agreement"], Case(204)),
        "set_billing_email": Case(200, {"billing_email": "books@forj.example"}),
        "change_access": Case(200, {"role": "trader", "is_active": True}),
        "invite": Case(201, {"email": "another@forj.example", "role": "viewer"}),
        "add_webhook": Case(201, {"name": "Unapproved", "url": "https://forj.example/2", "kind": "gateway"}),
        "sign_agreement": Case(409),
        "sign_adhesion": Case(200, {"signatory": "Ana"}, "unsigned supply"),
    },
    "read register": {
        **both("installations register_uploads unit_requests transfers proceedings interruptibility_breaches"),
        **reads("list_register list_unqualified_changes download_register list_qualifications list_distributors"),
        **reads("download_register_template list_proposed_changes download_register_upload list_holdings"),
        **reads("list_registrations list_members list_requested_changes download_notice download_breach_evidence"),
        "download_marked_register": Case(row="faulty register"),
    },
    "register": {
        **reads("confirm_register_upload discard_register_upload withdraw_request withdraw_transfer leave_reserves"),
        **dict.fromkeys(["submit_unit", "withdraw_unit"], Case(row="draft unit")),
        "add_unit": Case(201, {"call": Id("auctions/")}),
        "set_terms": Case(200, {"rules": "srad-2022"}, "draft unit"),
        "replace_register": Case(200, {"installations": [SITE]}, "draft unit"),
        "add_installation": Case(201, SITE, "draft unit"),
        "edit_installation": Case(200, SITE),
        "remove_installation": Case(204),
        "take_unit_back": Case(row="submitted unit"),
        "upload_register": Case(201, {"file": File("instalaciones-FORJR02.xlsx")}, other=400),
        "register_up": Case(409, {"auction": Id("public/auctions/"), "eic": invented_eic("FORJR01")}),
        "ask_installations": Case(201, {**JUNE, "leave_out": [invented_cups(102)]}),
        "ask_toll": Case(201, {**JUNE, "day": "2027-03-01", "toll": "6.3TD"}),
        "release_sites": Case(201, {**JUNE, "cups": [invented_cups(102)]}),
        "ask_link": Case(201, {**JUNE, "control_centre": "CC"}),
        "ask_exit": Case(409, JUNE),
        "ask_transfer": Case(409, {**TRANSFER, "site_email": "site@forj.example"}, other=400),
        "agree_to_transfer": Case(200, {"physical_unit": "BRIS9"}, by="BRIS"),
        "decline_transfer": Case(200, {"reason": "No"}, by="BRIS"),
        "send_consent_link": Case(200, {"site_email": "site@luza.example"}),
        "answer_notice": Case(200, {"text": "Mended", "force_majeure": True}),
        "apply_for_reserves": Case(201, {"kind": "generation", "plants": [{"name": "G", "generation_mw": "20"}]}),
        "move_to_reserves": Case(201, UNIT, other=400),
        "set_limits": Case(200, {"generation_mw": "70", "consumption_mw": "0"}),
        "apply_with_supply": Case(201, {**APPLICATION, "large_blocks": 0, "small_blocks": 1}, other=201),
        "ask_pmax": Case(409, {"pmax_mw": "4"}),
        "withdraw_supply": Case(row="bidding supply"),
    },
    "read register bids": {
        **both("awards reserves_units reserves_limits"),
        **reads("list_auctions list_reserve_hours"),
        "read_auctions": Case(other=200),
    },
    "read bids": {"compare_offers": Case(200, {"auction": Id("auctions/"), "price": "60", "least": 39})},
    "bids": {
        **both("offers reserves_receipts reserves_offers"),
        **reads("download_receipt withdraw_offer download_reserve_workbook download_reserve_acknowledgement"),
        **reads("download_reserve_file list_reserve_bids"),
        "list_eligibility": Case(other=200),
        "list_own_results": Case(row="public/auctions/", other=200),
        "submit_offer": Case(201, {**UNIT, "blocks": [{"mw": "5", "price": "50", "divisible": True}]}, other=400),
        "read_offer_file": Case(200, {**UNIT, "file": File("oferta-FORJR01.xlsx")}, other=400),
        "download_offer_workbook": Case(200, UNIT, other=400),
        "send_reserve_bids": Case(201, {"bids": [{**RESERVE_BID, "mw": "5", "price": "70"}]}, by="HIDR", other=400),
        "send_reserve_document": Case(200, {"file": File("rr-ofertas-reservebid.xml")}, by="HIDR"),
        "send_reserve_file": Case(201, {"file": File("rr-ofertas.xlsx")}, by="HIDR"),
        "withdraw_reserve_bids": Case(201),
        "list_supply_bids": Case(),
        "lodge_prices": Case(201, {"large": ["100000"], "small": []}, "bidding supply"),
    },
    "read outages": {
        **both("plans unavailabilities outage_documents interruptibility_pleas"),
        **reads("list_plan_versions list_unavailability_versions download_unavailability download_outage_workbook"),
        **reads("download_outage_acknowledgement download_plea_evidence"),
    },
    "outages": {
        **reads("withdraw_plan cancel_unavailability"),
        **dict.fromkeys(["change_plan", "preview_plan_change"], Case(200, SHORTER)),
        **dict.fromkeys(["change_unavailability", "preview_unavailability_change"], Case(200, TERMS)),
        "file_plan": Case(201, {**OUTAGE, "reason": "Z01"}, other=400),
        "preview_plan": Case(200, {**OUTAGE, "reason": "Z01"}, other=400),
        "declare_unavailability": Case(201, OUTAGE, other=400),
        "preview_unavailability": Case(200, OUTAGE, other=400),
        "send_outage_file": Case(200, {"file": OUTAGES, "confirm": True}, other=400),
        "mark_outage_file": Case(409, {"file": OUTAGES}, other=200),
        "send_unavailability_document": Case(400, {"file": File("rr-indisponibilidad.xml")}, by="HIDR"),
        "plead_force_majeure": Case(201, {"unavailability": Id("unpleaded outage"), "account": "A flood"}),
    },
    "read alerts": {
        **both("alerts activations load_sheddings contacts interruptibility_executions"),
        **reads("list_waiting_alerts list_alert_deliveries list_consumption list_live_units read_warning"),
    },
    "read alerts bids": both("reserves_orders") | reads("download_reserve_order"),
    "alerts": {
        "acknowledge_alert": Case(),
        "set_warning": Case(200, {"minutes": 5}),
        "send_test_alert": Case(409, UNIT, other=400),
        "report_departure": Case(201, {"installation": "Turbine", "mw": "1", "note": "It tripped"}),
        "add_contact": Case(201, CONTACT),
        "change_contact": Case(200, CONTACT),
        "remove_contact": Case(204),
    },
    "read data": {
        **both("series_uploads series_files jobs"),
        **reads("download_series_file download_marked_series list_coverage list_programme_months"),
        **dict.fromkeys(["download_programme", "read_indices"], Case(200, MAY)),
    },
    "data": {
        **reads("confirm_series_upload discard_series_upload"),
        "read_series_upload_again": Case(201, {"read_as": "kW"}),
        "send_telemetry": Case(201, SAMPLES, other=400),
        "send_readings": Case(201, PROGRAMME, other=400),
        "send_series_files": Case(201, {"files": File("more.csv", TELEMETRY.replace(b"31.5", b"29"))}, other=400),
        "send_programme": Case(200, {"file": File("hours.csv", b"start,mwh\n2026-06-01 10:00,55\n")}),
    },
    "read claims finance": {
        **both("statements daily_statements cost_shares"),
        **reads("list_daily_entries"),
        **reads("list_entries list_entry_changes download_statement download_bundle list_outlooks list_allowances"),
        **reads("list_cost_share_hours"),
    },
    "read claims": both("claims attachments") | reads("list_claim_kinds list_comments download_attachment"),
    "claims": {
        "file_claim": Case(201, {"kind": "settlement", "reference": Id("statements/"), "text": "Wrong"}, other=400),
        "add_comment": Case(201, {"text": "Proof", "files": File("proof.txt", b"a")}),
        "withdraw_claim": Case(),
        **dict.fromkeys(["add_to_claim", "record_disagreement"], Case(409, {"text": "It is still open"})),
    },
    "read finance": {
        **both("invoices cost_invoices payments billing_changes guarantees guarantees_assignments"),
        **reads("download_invoices download_invoice_register download_invoice_pdf download_invoice_xml list_positions"),
        **reads("download_cost_invoice_pdf download_cost_invoice_xml download_payment_note"),
        **reads("read_account list_account_movements"),
        **both("customers sharings customer_shares payouts"),
        **reads("list_customer_terms download_share_pdf list_customer_balances download_customer_balances"),
        "download_share_pdfs": Case(409),
    },
    "finance": {
        **reads("accept_invoice withdraw_details_change"),
        **dict.fromkeys(["refuse_invoice", "refuse_cost_invoice"], Case(200, {"reason": "Wrong VAT"})),
        "request_details_change": Case(201, {"city": "Illescas"}, by="CEME", other=409),  # QUIM has one waiting
        "lodge_guarantee": Case(201, {"kind": "cash", "amount": "1000", "reference": "T-1"}),
        "count_season_only": Case(409),
        **reads("download_payout cancel_payout"),
        "choose_pooling": Case(204, {"from_month": "2026-05-01", "pooled": True}, by="LUZA"),
        "work_out_shares": Case(202, {"statement": Id("shared statement")}, by="LUZA", other=400),
        "issue_shares": Case(409),
        "make_share_pdfs": Case(202),
        "email_shares": Case(409),
        "pay_customers": Case(201, {"execute_on": "2026-06-01"}, by="LUZA", other=409),
        "answer_assignment": Case(200, {"consent": True}),
    },
    "grid": {
        **both("interruptibility_requests"),
        **reads("list_grid_installations list_grid_activations"),
        "ask_for_reduction": Case(201, REDUCTION),
    },
}
