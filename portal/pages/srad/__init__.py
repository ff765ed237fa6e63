"""SRAD money: the explanation of an hour, the allowance, and the what-if for bidders."""
