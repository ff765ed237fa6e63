"""One step, as `scratch` starts it: `python -m portal.benchmark .MODULE.FUNCTION ARGUMENTS`, with JSON in and out."""

import json
import resource
import sys
from importlib import import_module

import django
from django.conf import settings

django.setup()
settings.JOBS_RAISE = True
settings.PASSWORD_HASHERS = ["portal.accounts.hashers.DemoHasher"]

module, _, function = sys.argv[1].rpartition(".")
figures = getattr(import_module(module, "portal.benchmark"), function)(**json.loads(sys.argv[2])) or {}
peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps({"figures": figures, "peak_mb": peak_bytes // 10**6}))
