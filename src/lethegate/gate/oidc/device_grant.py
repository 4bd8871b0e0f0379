"""The device's side of the device flow: asking for codes, and polling for tokens (RFC 8628, sections 3.1 to 3.5)."""

import time

from authlib.oauth2 import OAuth2Error

from lethegate.errors import Refusal
from lethegate.gate.oidc.device_requests import DEVICE_SECONDS, DeviceRequests
from lethegate.gate.oidc.metadata import DEVICE_PAGE
from lethegate.gate.oidc.provider import ALL_METHODS, DEVICE_GRANT, Client, OAuthRequest, Provider, Reply
from lethegate.gate.web.limits import Limit

INTERVAL_SECONDS = 5
# A public client's id is no secret, so this bounds the rows that a stranger can add.
REQUESTS_A_MINUTE = 60


class DeviceGrant:
    def __init__(self, provider: Provider, requests: DeviceRequests) -> None:
        self._provider = provider
        self._requests = requests
        self._begun = Limit(REQUESTS_A_MINUTE, 60)
        # Twice what the interval allows, since this window does not begin with a poll.
        self._polls = Limit(2, INTERVAL_SECONDS)

    def authorize(self, asked: OAuthRequest) -> Reply:
        client = self._client(asked)
        self._begun.check(client.name)
        self._begun.count(client.name)
        device_code, user_code = self._requests.begin(client.name, client.get_allowed_scope(asked.form.get("scope")))
        page = self._provider.tokens.issuer + DEVICE_PAGE
        codes = {
            "device_code": device_code,
            "user_code": user_code,
            "expires_in": DEVICE_SECONDS,
            "interval": INTERVAL_SECONDS,
        }
        return 200, codes | {"verification_uri": page, "verification_uri_complete": f"{page}?user_code={user_code}"}, []

    def poll(self, asked: OAuthRequest) -> Reply:
        client = self._client(asked)
        if "device_code" not in asked.form:
            raise OAuth2Error("device_code is missing.", error="invalid_request")
        try:
            code = self._requests.code_seal.open(asked.form["device_code"], time.time())
            request = self._requests.collect(code, client.name)
            if not request.is_answered:
                self._polls.check(code.id)
                self._polls.count(code.id)
                raise OAuth2Error("The visitor has not answered yet.", error="authorization_pending")
            if request.grant is None:
                raise OAuth2Error("The visitor said no.", error="access_denied")
            permitted = self._provider.standing.require_permitted(request.grant)
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            error = {"expired": "expired_token", "too_many_attempts": "slow_down"}.get(refusal.code, "invalid_grant")
            raise OAuth2Error(refusal.message, error=error) from None
        return 200, self._provider.tokens.issue(permitted, request.scope), []

    def _client(self, asked: OAuthRequest) -> Client:
        client: Client = self._provider.authenticate_client(asked, ALL_METHODS)
        client.check_grant_type(DEVICE_GRANT)
        return client
