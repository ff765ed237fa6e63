"""The operator's review of data, in euros, and the ledger's check of sealed telemetry."""
