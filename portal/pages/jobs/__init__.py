"""The progress of a background job."""
