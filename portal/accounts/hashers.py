from django.contrib.auth.hashers import PBKDF2PasswordHasher


class DemoHasher(PBKDF2PasswordHasher):
    """The demo's one password is public, so slow hashing would protect nothing and delay the loading."""

    iterations = 1
