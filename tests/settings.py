"""The site's settings, on a throwaway folder. TEST_DATABASE_URL moves the suite to PostgreSQL."""

import atexit
import os
import shutil
import tempfile

_folder = tempfile.mkdtemp(prefix="demanda-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("DEMANDA_")] + ["REDIS_URL", "EMAIL_URL"]:
    os.environ.pop(_name, None)
os.environ["DEMANDA_DATA"] = _folder
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

from portal.settings.site import *  # noqa: E402, F403

JOBS_RAISE = True
STAFF_NEED_SECOND_FACTOR = False
PASSWORD_HASHERS = ["portal.accounts.hashers.DemoHasher"]
WHITENOISE_AUTOREFRESH = True  # or each test client would scan every static folder
