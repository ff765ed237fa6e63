"""Another import path for the operator's two monthly screens."""

from portal.pages.reserves.account import operator_account
from portal.pages.reserves.report import regulator_report

__all__ = ["operator_account", "regulator_report"]
