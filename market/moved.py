"""Where released modules and names live now. A program that uses an old path still works.

This is the only place that knows the old paths: the project's own code uses the new ones.
"""

# ruff: noqa: E501

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Old module: new module. For one that was split, give where most of it went, and list the rest in NAMES.
MODULES: dict[str, str] = {
    "market.alerts.customer_contacts": "market.alerts.recipients",
    "market.auctions.copies": "market.auctions.confidential_exports",
    "market.delivery.affairs": "market.delivery.requests_and_duties",
    "portal.admin.grounds": "portal.admin.disqualification",
    "portal.benchmark.affairs": "portal.benchmark.page_contents",
    "portal.demo.scenes.grounds": "portal.demo.scenes.disqualification",
    "portal.management.database": "portal.management.preparation",
    "portal.pages.areas": "portal.areas",
    "portal.pages.grounds": "portal.pages.disqualification",
    "portal.pages.reserves.monthly": "portal.pages.reserves.account",
    "settlement.grounds": "settlement.disqualification",
    "settlement.metering.ahead": "settlement.metering.read_ahead",
    "settlement.metering.intake": "settlement.metering.upload_comparison",
    "settlement.metering.marked": "settlement.metering.refused_spreadsheets",
    "settlement.metering.parted": "settlement.metering.compressed_parts",
    "settlement.metering.reading": "settlement.metering.series_reader",
    "settlement.metering.receiving": "settlement.metering.upload_creation",
    "settlement.metering.storing": "settlement.metering.upload_storage",
}

# "old.module:name": "new.module:name"
NAMES: dict[str, str] = {
    "market.alerts.customer_contacts:deliveries": "market.alerts.recipients:to_customers",
    "market.auctions.rules.clearing:requirement": "market.retired:requirement",
    "market.auctions.rules.timetable:Schedule": "market.rule_sets:Schedule",
    "market.auctions.rules.timetable:schedule": "market.retired:schedule",
    "market.claims.operations:MOST_MEGABYTES": "market.foundation.checks:MOST_MEGABYTES",
    "market.claims.operations:WORKING_DAYS_TO_ANSWER": "market.claims.rules:DAYS_TO_ANSWER",
    "market.delivery.requests_and_duties:ending_doubts": "market.delivery.doubts:ending_doubts",
    "market.delivery.requests_and_duties:link_reminder": "market.delivery.doubts:link_reminder",
    "market.delivery.requests_and_duties:release_doubts": "market.delivery.doubts:release_doubts",
    "market.delivery.requests_and_duties:request_doubts": "market.delivery.doubts:request_doubts",
    "market.delivery.requests_and_duties:transfer_doubts": "market.delivery.doubts:transfer_doubts",
    "market.delivery.queries:approved_transfers": "market.delivery.commitments:approved_transfers",
    "market.delivery.rules:REGISTRATION_DAYS": "market.rule_sets:REGISTRATION_DAYS",
    "market.delivery.rules:merged": "market.foundation.time.local:merged",
    "market.documents.queries:nominal_mw": "market.outages.power:maximum_mw",
    "market.foundation.access:one": "market.foundation.access:get_or_not_found",
    "market.foundation.checks:stated": "market.foundation.checks:required_reason",
    "market.foundation.tasks:log": "market.foundation.jobs:log",
    "market.interruptibility.operations.compliance:MOST_MEGABYTES": "market.foundation.checks:MOST_MEGABYTES",
    "market.interruptibility.operations.guards:refuse": "market.foundation.checks:refuse",
    "market.interruptibility.operations.guards:words": "market.interruptibility.operations.guards:required_text",
    "market.reserves.operations.guards:require_words": "market.foundation.checks:required_reason",
    "portal.admin.billing:DetailsChangeAdmin": "portal.admin.details_changes:DetailsChangeAdmin",
    "portal.admin.system:AuditAdmin": "portal.admin.audit_log:AuditAdmin",
    "portal.admin.system:ServiceAdmin": "portal.admin.services:ServiceAdmin",
    "portal.admin.system:ServicesForm": "portal.admin.services:ServicesForm",
    "portal.admin.system:WorkingDayAdmin": "portal.admin.working_days:WorkingDayAdmin",
    "portal.admin.system:WorkingDayForm": "portal.admin.working_days:WorkingDayForm",
    "portal.api.areas.company:own": "market.participants.queries:own_company",
    "portal.api.areas.reserves:LimitShape": "portal.api.areas.reserves_units:LimitShape",
    "portal.api.areas.reserves:ProviderShape": "portal.api.areas.reserves_units:ProviderShape",
    "portal.api.areas.reserves:ReservePlant": "portal.api.areas.reserves_units:ReservePlant",
    "portal.api.areas.reserves:SradUnit": "portal.api.areas.reserves_units:SradUnit",
    "portal.api.areas.reserves:WholeProvider": "portal.api.areas.reserves_units:WholeProvider",
    "portal.api.areas.reserves:apply_for_reserves": "portal.api.areas.reserves_units:apply_for_reserves",
    "portal.api.areas.reserves:leave_reserves": "portal.api.areas.reserves_units:leave_reserves",
    "portal.api.areas.reserves:limits": "portal.api.areas.reserves_units:limits",
    "portal.api.areas.reserves:move_to_reserves": "portal.api.areas.reserves_units:move_to_reserves",
    "portal.api.areas.reserves:set_limits": "portal.api.areas.reserves_units:set_limits",
    "portal.api.areas.reserves:units": "portal.api.areas.reserves_units:units",
    "portal.api.areas.settlements_outlook:ShareHourShape": "portal.api.areas.settlements_shares:ShareHourShape",
    "portal.api.areas.settlements_outlook:ShareShape": "portal.api.areas.settlements_shares:ShareShape",
    "portal.api.areas.settlements_outlook:list_cost_share_hours": "portal.api.areas.settlements_shares:list_cost_share_hours",
    "portal.api.areas.settlements_outlook:shares": "portal.api.areas.settlements_shares:shares",
    "portal.api.files:as_on_page": "portal.retired:as_on_page",
    "portal.frame:Entry": "portal.menu:Entry",
    "portal.pages.activations.public:regulator_report": "portal.pages.activations.regulator:regulator_report",
    "portal.pages.auctions.bidding:receipt": "portal.pages.auctions.receipts:receipt",
    "portal.pages.auctions.bidding:receipt_file": "portal.pages.auctions.receipts:receipt_file",
    "portal.pages.interruptibility.supplies:apply": "portal.pages.interruptibility.seasons:apply",
    "portal.pages.interruptibility.supplies:index": "portal.pages.interruptibility.seasons:index",
    "portal.pages.interruptibility.supplies:season": "portal.pages.interruptibility.seasons:season",
    "portal.pages.register.views:warn": "portal.pages.register.steps:warn",
    "portal.pages.reserves.bids:upload": "portal.pages.reserves.bid_files:upload",
    "portal.pages.reserves.monthly:regulator_report": "portal.pages.reserves.report:regulator_report",
    "portal.pages.settlements.parts:clock_time": "portal.web.values:clock_time",
    "portal.web.values:words": "portal.web.values:plain_text",
    "settlement.disqualification.rules:RUN_PERCENT": "settlement.srad.rules.breach_limits:RUN_PERCENT",
    "settlement.metering.formats.curves:INVALID_QUALITY": "settlement.metering.formats.quality:METER_INVALID",
    "settlement.metering.formats.fields:read_validity": "settlement.metering.formats.quality:is_good",
    "settlement.metering.formats.layout:COLUMNS": "settlement.metering.formats.series_header:COLUMNS",
    "settlement.metering.formats.layout:MARKS": "settlement.metering.formats.series_header:MARKS",
    "settlement.metering.formats.layout:NAMES": "settlement.metering.formats.series_header:NAMES",
    "settlement.metering.formats.layout:NO_VALUE": "settlement.metering.formats.wide:NO_VALUE",
    "settlement.metering.formats.layout:VALUES": "settlement.metering.formats.series_header:VALUES",
    "settlement.metering.formats.layout:WHEN": "settlement.metering.formats.series_header:WHEN",
    "settlement.metering.formats.layout:find": "settlement.metering.formats.series_header:find",
    "settlement.metering.formats.layout:names_values": "settlement.metering.formats.series_header:names_values",
    "settlement.metering.formats.omie:FIRST_QUARTERLY_DAY": "settlement.metering.formats.steps:QUARTERLY_DAY_AHEAD_DAY",
    "settlement.metering.formats.programme_xml:MOST_ELEMENTS": "settlement.metering.formats.xml_files:MOST_ELEMENTS",
    "settlement.runs.exports:MONEY": "settlement.runs.workbook:MONEY",
    "settlement.srad.rules.advice:MOST_FAILED_ACTIVATIONS": "settlement.srad.rules.breach_limits:FAILURES_APART",
    "settlement.srad.rules.takings:CHARGES": "settlement.srad.rules.settle:CHARGES",
}


def _new_path(name: str) -> str:
    """Empty if it has not moved. A package takes its modules with it."""
    old = next((old for old in MODULES if f"{name}.".startswith(f"{old}.")), None)
    return MODULES[old] + name.removeprefix(old) if old else ""


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if _new_path(name):
            return ModuleSpec(name, _OldModule())
        if not any(old.startswith(f"{name}:") for old in NAMES):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            spec.loader = _WithOldNames(spec.loader)
        return spec


class _OldModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        new = import_module(_new_path(module.__name__))
        if any(old.startswith(f"{module.__name__}:") for old in NAMES):
            _answer_to_old_names(module, new)
        else:
            sys.modules[module.__name__] = new


class _WithOldNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self.loader.exec_module(module)
        _answer_to_old_names(module)


def _answer_to_old_names(module: ModuleType, rest: ModuleType | None = None) -> None:
    def find(name: str) -> Any:
        if target := NAMES.get(f"{module.__name__}:{name}"):
            home, _, new_name = target.partition(":")
            return getattr(import_module(home), new_name)
        if rest is None or name.startswith("__"):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return getattr(rest, name)

    vars(module)["__getattr__"] = find


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
