"""RUN-6: amounts that the operator adds to a unit's month, for a claim or a ruling that no data explain."""
