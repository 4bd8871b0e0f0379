"""Where the provider's endpoints are, and what they offer (OpenID Connect Discovery 1.0)."""

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.gate.oidc.provider import ALL_METHODS, DEVICE_GRANT, SCOPES, SECRET_METHODS
from lethegate.gate.oidc.tokens import ACR
from lethegate.gate.web.pages import cross_origin_data
from lethegate.gate.web.requests import WebRequest

DISCOVERY = "/.well-known/openid-configuration"
AUTHORIZE, LOGOUT, TOKEN, USERINFO, INTROSPECT, REVOKE = (
    f"{OWN_PATHS}oidc/{name}" for name in ("authorize", "logout", "token", "userinfo", "introspect", "revoke")
)
DEVICE_AUTHORIZATION, DEVICE_PAGE = f"{OWN_PATHS}oidc/device", f"{OWN_PATHS}device"
METHODS = ("certificate", "passkey")
PROMPTS = ("none", "login", "consent", "select_account")


async def discovery(request: WebRequest) -> Response:
    gate = request.sites.gate.url
    return cross_origin_data(
        {
            "issuer": gate,
            "authorization_endpoint": gate + AUTHORIZE,
            "token_endpoint": gate + TOKEN,
            "userinfo_endpoint": gate + USERINFO,
            "introspection_endpoint": gate + INTROSPECT,
            "revocation_endpoint": gate + REVOKE,
            "device_authorization_endpoint": gate + DEVICE_AUTHORIZATION,
            "end_session_endpoint": gate + LOGOUT,
            "jwks_uri": f"{gate}{OWN_PATHS}jwks.json",
            "scopes_supported": SCOPES,
            "response_types_supported": ["code"],
            "response_modes_supported": ["query"],
            "grant_types_supported": ["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT],
            "subject_types_supported": ["pairwise"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "code_challenge_methods_supported": ["S256"],
            "acr_values_supported": [ACR + method for method in METHODS],
            "prompt_values_supported": PROMPTS,
            "token_endpoint_auth_methods_supported": ALL_METHODS,
            "revocation_endpoint_auth_methods_supported": ALL_METHODS,
            "introspection_endpoint_auth_methods_supported": SECRET_METHODS,
            "authorization_response_iss_parameter_supported": True,
            "request_uri_parameter_supported": False,
        }
    )
