"""The end-session endpoint (OpenID Connect RP-Initiated Logout 1.0)."""

from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.config.clients import is_registered
from lethegate.errors import Refusal
from lethegate.gate.oidc.parameters import oauth_fields, with_parameters
from lethegate.gate.oidc.provider import Provider
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import WebRequest


@dataclass(frozen=True)
class EndSessionEndpoint:
    provider: Provider
    sessions: Sessions

    async def logout(self, request: WebRequest) -> Response:
        request.require_gate_host()
        fields = oauth_fields(request.query.multi_items())
        hint = self.provider.tokens.read_hint(fields.get("id_token_hint", ""))
        if "id_token_hint" in fields and hint is None:
            # Section 4: what fails validation is not used, and no redirect follows. The visitor can still sign out.
            return redirect(f"{OWN_PATHS}sign-out")
        name = fields.get("client_id") or (hint.client if hint else "")
        client, onward = self.provider.query_client(name), fields.get("post_logout_redirect_uri")
        if (hint and hint.client != name) or (
            onward and not (client and is_registered(onward, client.settings.logout_uris))
        ):
            raise Refusal(
                "invalid_request", "The app's logout address is not registered with --logout-uri. Tell its operator."
            )
        if visitor := await self.sessions.visitor_if_any(request):
            # Without proof that this visitor's app asks, any site could sign them out.
            if not (hint and hint.subject == visitor.subject(name)) and fields.get("mark") != request.browser_mark:
                kept: dict[str, str] = {
                    key: fields[key] for key in ("post_logout_redirect_uri", "state") if key in fields
                }
                kept |= {"client_id": name, "mark": request.browser_mark}
                return page("app_sign_out.html", leads_away=True, fields=kept)
            await self.sessions.end(request, visitor.session)
        if not onward:
            return redirect(f"{OWN_PATHS}sign-out")
        return redirect(with_parameters(onward, {"state": fields["state"]} if "state" in fields else {}))
