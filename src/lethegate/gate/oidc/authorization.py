"""The authorization endpoint (OpenID Connect Core, section 3.1.2)."""

import contextlib
import hashlib
import re
import time
from dataclasses import dataclass, replace
from urllib.parse import urlencode

from authlib.oauth2 import OAuth2Error
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.access.claims import disclosed
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.access.surroundings import Surroundings
from lethegate.gate.oidc.grants import CODE_SECONDS, AuthorizationCode, Grant, Resumption, fresh_id
from lethegate.gate.oidc.metadata import AUTHORIZE, METHODS, PROMPTS
from lethegate.gate.oidc.parameters import oauth_fields, with_parameters
from lethegate.gate.oidc.provider import Client, OAuthRequest, Provider
from lethegate.gate.oidc.standing import sign_in_request
from lethegate.gate.oidc.tokens import ACR
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.refusals import ProofWanted, StepUp, sign_in_hints
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.sessions import Session
from lethegate.policy.model import SESSION_DEFAULTS

# The request must fit in the URL that the sign-in page returns to.
MAX_REQUEST_CHARS = 6000
# Time for the visitor to sign in and come back.
RESUME_SECONDS = 900
# Time for the app to get its token and compare `auth_time` with `max_age`.
MAX_AGE_MARGIN = 60

_RESUME = "lethegate_resume"


@dataclass(frozen=True, repr=False)
class _Asked:
    """A valid request from a known client."""

    client: Client
    fields: dict[str, str]
    scope: str
    prompts: frozenset[str]
    max_age: int | None
    # Those that `acr_values` names.
    methods: list[str]
    resumed: Resumption

    def is_answered_by(self, started: int) -> bool:
        """Whether a sign-in at that time was made after this request had asked for one."""
        return self.resumed.not_before is not None and started >= self.resumed.not_before


@dataclass(frozen=True)
class AuthorizationEndpoint:
    provider: Provider
    sessions: Sessions
    principals: Principals
    surroundings: Surroundings
    rulebook: Rulebook
    step_ups: StepUps

    async def authorize(self, request: WebRequest) -> Response:
        request.require_gate_host()
        fields = oauth_fields(request.query.multi_items())
        resume = fields.pop(_RESUME, None)
        if len(urlencode(fields)) > MAX_REQUEST_CHARS:
            raise Refusal("invalid_request", f"The app's request is over {MAX_REQUEST_CHARS} characters.")
        # 1. RFC 6749, section 4.1.2.1: until client and redirect URI are known good, errors stay on this page.
        try:
            if (client := self.provider.query_client(fields.get("client_id", ""))) is None:
                raise Refusal("invalid_client", "That app is not registered with this gate. Tell its operator.")
            client.check_redirect_uri(fields.get("redirect_uri", ""))
        except OAuth2Error as error:
            raise Refusal(error.error, f"{error.description} Tell the app's operator.") from None
        try:
            return await self._decide(request, self._read(client, fields, self._resumed(request, fields, resume)))
        except OAuth2Error as error:
            return _to_client(request, fields, error=error.error, error_description=error.description)

    def _resumed(self, request: WebRequest, fields: dict[str, str], sealed: str | None) -> Resumption:
        binding = hashlib.sha256(f"{request.browser_mark}{sorted(fields.items())}".encode()).hexdigest()
        with contextlib.suppress(Refusal):
            if (resumed := self.provider.tokens.seals.resumption.open(sealed, time.time())).binding == binding:
                return resumed
        return Resumption(binding)

    def _read(self, client: Client, fields: dict[str, str], resumed: Resumption) -> _Asked:
        if "response_type" not in fields:
            raise OAuth2Error("response_type is missing.", error="invalid_request")
        if fields["response_type"] != "code":
            raise OAuth2Error("Only response_type=code is offered.", error="unsupported_response_type")
        scope = self.provider.get_consent_grant(OAuthRequest("GET", fields)).request.scope
        for name in ("request", "request_uri"):
            if name in fields:
                raise OAuth2Error("Request objects are not supported.", error=f"{name}_not_supported")
        prompts, max_age = frozenset(fields.get("prompt", "").split()), fields.get("max_age", "")
        if prompts - set(PROMPTS) or ("none" in prompts and len(prompts) > 1):
            raise OAuth2Error("The prompt is not valid.", error="invalid_request")
        if not re.fullmatch(r"[0-9]{0,12}", max_age) or fields.get("response_mode", "query") != "query":
            raise OAuth2Error("max_age must be a number, and response_mode must be query.", error="invalid_request")
        methods = [method for method in METHODS if ACR + method in fields.get("acr_values", "").split()]
        return _Asked(client, fields, scope, prompts, int(max_age) if max_age else None, methods, resumed)

    async def _decide(self, request: WebRequest, asked: _Asked) -> Response:
        name, tokens = asked.client.name, self.provider.tokens
        # 2. Who is here, and whether their sign-in will do.
        visitor = await self.sessions.visitor_if_any(request)
        if visitor is None:
            return self._to_sign_in(asked, None, self._offer_to_strangers(request, name))
        session, subject, now = visitor.session, visitor.subject(name), int(time.time())
        if session.signed_in_for is None and asked.is_answered_by(session.started) and not request.has_token:
            session = replace(session, signed_in_for=name)
            self.sessions.set_cookie(request, session)
        # The true time would be the same at every app. So nothing below reads it, not even to refuse.
        started, max_age = session.started_as_told_to(name), asked.max_age
        too_old = "login" in asked.prompts or (max_age is not None and now - started > max_age - MAX_AGE_MARGIN)
        if not asked.is_answered_by(started) and (too_old or (asked.methods and session.method not in asked.methods)):
            step_up = StepUp(asked.methods or list(METHODS))
            # A guest has no other way to a new sign-in than a new proof.
            is_guest = session.method == "guest" and not asked.methods
            return self._to_sign_in(
                asked, session, step_up, self._offer_to_strangers(request, name) if is_guest else None
            )
        if "id_token_hint" in asked.fields and tokens.read_hint(asked.fields["id_token_hint"]) != (name, subject):
            raise OAuth2Error("Another visitor is signed in.", error="login_required")
        # 3. The policy.
        question = sign_in_request(name, subject, self.principals.of(visitor), self.surroundings.of(request, session))
        if not self.rulebook.lets_in(name, question):
            if (refusal := self.step_ups.refuse_visitor(question)).status == 401:
                return self._to_sign_in(asked, session, refusal)
            raise OAuth2Error("The gate's policy does not permit this sign-in.", error="access_denied")
        if asked.prompts & {"consent", "select_account"} and not asked.resumed.confirmed:
            claims = disclosed(self.rulebook.current(), name, tuple(asked.client.settings.claims), question)
            onward = self._resume_url(asked, replace(asked.resumed, confirmed=True))
            return page("consent.html", app=name, claims=claims, onward=onward)
        # 4. The code.
        auth_time, fields = started if too_old or max_age is not None else None, asked.fields
        seen = Environment.seen(question.context)
        grant = Grant(fresh_id(), name, asked.scope, replace(session, signed_in_for=None), seen, auth_time)
        code = AuthorizationCode(
            fresh_id(), grant, fields["redirect_uri"], fields.get("code_challenge"), fields.get("nonce")
        )
        return _to_client(request, fields, code=tokens.seals.code.close(code, now + CODE_SECONDS))

    def _offer_to_strangers(self, request: WebRequest, client: str) -> Refusal:
        stranger = sign_in_request(client, "", SESSION_DEFAULTS, self.surroundings.of(request, None))
        return self.step_ups.refuse_stranger(stranger, Refusal("login_required", "", 401))

    def _to_sign_in(
        self, asked: _Asked, session: Session | None, refusal: Refusal, or_else: Refusal | None = None
    ) -> Response:
        if "none" in asked.prompts:
            error = "interaction_required" if session and isinstance(refusal, ProofWanted) else "login_required"
            raise OAuth2Error("The visitor must act first.", error=error)
        if session and isinstance(refusal, ProofWanted):
            return redirect(f"{OWN_PATHS}prove", ask=refusal.ask, next=self._resume_url(asked, asked.resumed))
        resumption = replace(asked.resumed, not_before=max(int(time.time()), session.started + 1 if session else 0))
        hints = sign_in_hints(refusal) | sign_in_hints(or_else)
        return redirect(f"{OWN_PATHS}sign-in", next=self._resume_url(asked, resumption), **hints)

    def _resume_url(self, asked: _Asked, resumption: Resumption) -> str:
        sealed = self.provider.tokens.seals.resumption.close(resumption, int(time.time()) + RESUME_SECONDS)
        return f"{AUTHORIZE}?{urlencode(asked.fields | {_RESUME: sealed})}"


def _to_client(request: WebRequest, fields: dict[str, str], **values: str) -> Response:
    state = {"state": fields["state"]} if "state" in fields else {}
    return redirect(with_parameters(fields["redirect_uri"], {**values, **state, "iss": request.site.url}))
