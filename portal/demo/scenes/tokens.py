from datetime import timedelta
from typing import Any

from market.credentials import operations
from market.credentials.scopes import PROVIDER_SCOPES, Scope
from portal.demo.timeline import Demo


def plan(demo: Demo) -> None:
    demo.at(demo.now - timedelta(hours=5), lambda: _create(demo))


def _create(demo: Demo) -> None:
    terms: dict[str, Any] = {"last_day": demo.today + timedelta(days=365), "control_centre": True}
    scopes = [scope for scope in PROVIDER_SCOPES if scope is not Scope.ADMINISTER]
    token, secret = operations.create_token(actor=demo.actor("FORJ"), name="Sistema de planta", scopes=scopes, **terms)
    operations.approve_control_centre(actor=demo.operator, token=token)
    demo.files["api-token-FORJ.txt"] = secret.encode()
    centre = [Scope.DATA, Scope.ALERTS]
    operations.create_token(actor=demo.actor("CEME"), name="Centro de control", scopes=centre, **terms)
