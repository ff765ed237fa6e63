"""The operator's hand on people and companies: ways back from a lock-out or an admission, and who may approve."""
