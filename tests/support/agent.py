"""The process behind `Site.call`: it runs one named function a line, with the site's own settings."""

import json
import sys
from importlib import import_module

import django

if __name__ == "__main__":
    django.setup()

    from django.conf import settings
    from django.utils import translation

    settings.PASSWORD_HASHERS = ["portal.accounts.hashers.DemoHasher"]
    translation.activate("en")
    for line in sys.stdin:
        module, name, arguments = json.loads(line)
        print(json.dumps(getattr(import_module(module), name)(*arguments), default=str), flush=True)
