"""Every page and admin address, as each role. `test_walk.py` is one module so that the demo loads once."""
