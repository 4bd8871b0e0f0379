"""The provider's routes for browsers: authorization and logout."""

import contextlib
import hashlib
import re
import time
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from authlib.common.urls import add_params_to_uri
from authlib.oauth2 import OAuth2Error
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.access.admission import disclosed
from lethegate.gate.access.step_up import denial, for_a_guest
from lethegate.gate.oidc.provider import Client, Message, Provider
from lethegate.gate.oidc.tokens import ACR, CODE_SECONDS, Grant, fresh_id, question
from lethegate.gate.sessions.visitors import Visitor
from lethegate.gate.signin.tickets import end_session
from lethegate.gate.web.pages import ProofWanted, StepUp, page, redirect, remedy
from lethegate.gate.web.requests import Call, oauth_fields
from lethegate.policy.model import SESSION_DEFAULTS

AUTHORIZE = f"{OWN_PATHS}oidc/authorize"
LOGOUT = f"{OWN_PATHS}oidc/logout"
METHODS = ("certificate", "passkey")
PROMPTS = ("none", "login", "consent", "select_account")

# The request must fit in the URL that the sign-in page returns to.
MAX_REQUEST_CHARS = 6000
# Time for the visitor to sign in and come back.
RESUME_SECONDS = 900
# Time for the app to get its token and compare `auth_time` with `max_age`.
MAX_AGE_MARGIN = 60

_RESUME = "lethegate_resume"


async def by_post(call: Call) -> Response:
    """A browser sends no cookie with another site's POST, so the request is made again as a GET."""
    return redirect(call.request.url.path, **oauth_fields(await call.pairs()))


async def authorize(call: Call) -> Response:
    call.require_gate_host()
    fields = oauth_fields(call.query.multi_items())
    resume = fields.pop(_RESUME, None)
    if len(urlencode(fields)) > MAX_REQUEST_CHARS:
        raise Refusal("invalid_request", f"The app's request is over {MAX_REQUEST_CHARS} characters.")
    provider = Provider(call.node)
    # 1. RFC 6749, section 4.1.2.1: until client and redirect URI are known good, errors stay on this page.
    try:
        if (client := provider.query_client(fields.get("client_id", ""))) is None:
            raise Refusal("invalid_client", "That app is not registered with this gate. Tell its operator.")
        client.check_redirect_uri(fields.get("redirect_uri", ""))
    except OAuth2Error as error:
        raise Refusal(error.error, f"{error.description} Tell the app's operator.") from None
    try:
        if "response_type" not in fields:
            raise OAuth2Error("response_type is missing.", error="invalid_request")
        if fields["response_type"] != "code":
            raise OAuth2Error("Only response_type=code is offered.", error="unsupported_response_type")
        scope = provider.get_consent_grant(Message("GET", fields)).request.scope
        return await _Authorization(call, provider, client, fields, resume).run(scope)
    except OAuth2Error as error:
        return _answer(call, fields, error=error.error, error_description=error.description)


def _answer(call: Call, fields: dict[str, str], **values: str) -> Response:
    state = {"state": fields["state"]} if "state" in fields else {}
    return redirect(add_params_to_uri(fields["redirect_uri"], {**values, **state, "iss": call.site.url}))


class _Authorization:
    """OpenID Connect Core, section 3.1.2."""

    def __init__(
        self, call: Call, provider: Provider, client: Client, fields: dict[str, str], resume: str | None
    ) -> None:
        self._call, self._provider, self._client, self._fields = call, provider, client, fields
        self._prompts = set(fields.get("prompt", "").split())
        for name in ("request", "request_uri"):
            if name in fields:
                raise OAuth2Error("Request objects are not supported.", error=f"{name}_not_supported")
        if self._prompts - set(PROMPTS) or ("none" in self._prompts and len(self._prompts) > 1):
            raise OAuth2Error("The prompt is not valid.", error="invalid_request")
        if (
            not re.fullmatch(r"[0-9]{0,12}", fields.get("max_age", ""))
            or fields.get("response_mode", "query") != "query"
        ):
            raise OAuth2Error("max_age must be a number, and response_mode must be query.", error="invalid_request")
        self._binding = hashlib.sha256(f"{call.browser_mark}{sorted(fields.items())}".encode()).hexdigest()
        self._resumed: dict[str, Any] = {}
        with contextlib.suppress(Refusal):
            payload = call.node.seals.resume.open(resume, time.time())
            self._resumed = payload if payload["binding"] == self._binding else {}

    async def run(self, scope: str) -> Response:
        call, node, name = self._call, self._call.node, self._client.name
        # 2. Who is here, and whether their sign-in will do.
        visitor = await call.visitor_if_any()
        if visitor is None:
            stranger = question(name, "", SESSION_DEFAULTS, call.surroundings(None))
            return self._to_sign_in(None, for_a_guest(node, stranger, Refusal("login_required", "", 401)))
        session, subject, now = visitor.session, node.subject(visitor, name), int(time.time())
        not_before = self._resumed.get("not_before", float("inf"))
        if session.signed_in_for is None and session.started >= not_before and not call.has_token:
            session = replace(session, signed_in_for=name)
            call.begin_session(session)
        # The true time would be the same at every app. So nothing below reads it, not even to refuse.
        started = session.started_as_told_to(name)
        just_signed_in = started >= not_before
        max_age = int(self._fields["max_age"]) if self._fields.get("max_age") else None
        wanted = [method for method in METHODS if ACR + method in self._fields.get("acr_values", "").split()]
        too_old = "login" in self._prompts or (max_age is not None and now - started > max_age - MAX_AGE_MARGIN)
        if not just_signed_in and (too_old or (wanted and session.method not in wanted)):
            return self._to_sign_in(visitor, StepUp(wanted or list(METHODS)))
        if "id_token_hint" in self._fields and hinted(call, self._fields["id_token_hint"]) != (name, subject):
            raise OAuth2Error("Another visitor is signed in.", error="login_required")
        # 3. The policy.
        context = call.surroundings(session)
        request = question(name, subject, node.principal(visitor), context)
        if not node.rulebook.lets_in(name, request):
            if (refusal := denial(node, request)).status == 401:
                return self._to_sign_in(visitor, refusal)
            raise OAuth2Error("The gate's policy does not permit this sign-in.", error="access_denied")
        if self._prompts & {"consent", "select_account"} and not self._resumed.get("confirmed"):
            claims = disclosed(node, name, tuple(self._client.settings.claims), request)
            return page("consent.html", app=name, claims=claims, onward=self._resume_url(confirmed=True))
        # 4. The code.
        auth_time = started if too_old or max_age is not None else None
        session = replace(session, signed_in_for=None)
        grant = Grant(fresh_id(), name, scope, session, node.environment.seen(context), auth_time)
        details = {"redirect_uri": self._fields["redirect_uri"], "challenge": self._fields.get("code_challenge")}
        code = self._provider.tokens.seal(
            node.seals.code, grant, now + CODE_SECONDS, nonce=self._fields.get("nonce"), **details
        )
        return _answer(call, self._fields, code=code)

    def _to_sign_in(self, visitor: Visitor | None, refusal: Refusal) -> Response:
        if "none" in self._prompts:
            needs_proof = visitor and isinstance(refusal, ProofWanted)
            raise OAuth2Error(
                "The visitor must act first.", error="interaction_required" if needs_proof else "login_required"
            )
        if visitor and isinstance(refusal, ProofWanted):
            return redirect(f"{OWN_PATHS}prove", ask=refusal.ask, next=self._resume_url())
        not_before = max(int(time.time()), visitor.session.started + 1 if visitor else 0)
        return redirect(f"{OWN_PATHS}sign-in", next=self._resume_url(not_before=not_before), **remedy(refusal))

    def _resume_url(self, **facts: object) -> str:
        payload = self._resumed | {"binding": self._binding, **facts}
        resume = self._call.node.seals.resume.close(payload, int(time.time()) + RESUME_SECONDS)
        return f"{AUTHORIZE}?{urlencode(self._fields | {_RESUME: resume})}"


def hinted(call: Call, token: str) -> tuple[str, str] | None:
    """The client and subject of an ID token that this gate signed, expired or not."""
    with contextlib.suppress(Refusal):
        claims = call.node.signer.verify(token, "JWT")
        return claims["aud"], claims["sub"]
    return None


async def logout(call: Call) -> Response:
    """OpenID Connect RP-Initiated Logout 1.0."""
    call.require_gate_host()
    fields = oauth_fields(call.query.multi_items())
    hint = hinted(call, fields.get("id_token_hint", ""))
    if "id_token_hint" in fields and hint is None:
        # Section 4: what fails validation is not used, and no redirect follows. The visitor can still sign out.
        return redirect(f"{OWN_PATHS}sign-out")
    name = fields.get("client_id") or (hint[0] if hint else "")
    client, onward = Provider(call.node).query_client(name), fields.get("post_logout_redirect_uri")
    if (hint and hint[0] != name) or (onward and not (client and onward in client.settings.logout_uris)):
        raise Refusal("invalid_request", "The app's logout address is not one that it registered. Tell its operator.")
    if visitor := await call.visitor_if_any():
        # Without proof that this visitor's app asks, any site could sign them out.
        if hint != (name, call.node.subject(visitor, name)) and fields.get("mark") != call.browser_mark:
            kept = {key: fields[key] for key in ("post_logout_redirect_uri", "state") if key in fields}
            return page(
                "app_sign_out.html", leads_away=True, fields=kept | {"client_id": name, "mark": call.browser_mark}
            )
        await end_session(call, visitor.session)
    if not onward:
        return redirect(f"{OWN_PATHS}sign-out")
    return redirect(add_params_to_uri(onward, {"state": fields["state"]} if "state" in fields else {}))
