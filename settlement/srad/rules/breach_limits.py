"""REG-9: the limits that both the advice on an offer and the detection of grounds apply."""

FAILURES_APART = 3  # failed activations, on days that are not successive
RUN_PERCENT = 30


def run_length(delivery_hours: int) -> int:
    """The service hours in a row of which no more than half may be short."""
    return -(-delivery_hours * RUN_PERCENT // 100)
