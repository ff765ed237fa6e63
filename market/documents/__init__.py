"""Unavailabilities of any service, sent and exported as IEC 62325 documents (OUT-2, OUT-5)."""
