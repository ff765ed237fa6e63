"""Every write to the register: `units` for any service, and `editing`, `uploads` and `review` for SRAD."""
