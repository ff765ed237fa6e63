"""RR-5: paying for replacement reserves, and the operator's account."""
