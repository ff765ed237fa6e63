"""The rules that were corrected after a release had published results by them."""

from enum import StrEnum


class Corrected(StrEnum):
    """`Facts.without` names those to leave out, so that an earlier result can be reproduced (RUN-2)."""

    EXPORTS = "exports"  # SET-2: without it, every sample counts by its magnitude
    EXEMPT_ACROSS_DELIVERIES = "exempt_across_deliveries"  # SET-4: without it, only the delivery's own orders exempt
    PRICE_SIGN = "price_sign"  # SET-7: without it, energy not delivered is charged at the price's magnitude
    ALLOWANCE_MOVES = "allowance_moves"  # REG-7: without it, the allowance accrued before a transfer stays behind
