"""The configuration that `lethegate init` writes."""

import json

from lethegate.base.origins import Origin, UnixSocket

FIRST_POLICY = """\
// Who may do what, in Cedar. A running gate reloads this file; `lethegate policy check` checks it.
// Only signed-in visitors are judged here, but on an app's public paths, where only `forbid` counts.

@id("signed-in")
permit (principal, action, resource);

// @id("admins-only")
// forbid (principal, action, resource)
// when { resource.path like "/admin*" }
// unless { principal has role && principal.role == "admin" };

// The console opens only for a permit that names it, and only with [console] enabled = true.
// @id("operators")
// permit (principal, action == Action::"console", resource)
// when { principal has role && principal.role == "operator" };
"""


def first_config(
    origin: Origin,
    upstream: Origin | UnixSocket | None,
    accept_plain_http: bool,
    *,
    acme: bool = False,
    app_origin: Origin | None = None,
) -> str:
    # An `Origin` holds no quote or backslash, so it is safe inside a TOML string.
    app = '# [apps.app]\n# upstream = "http://127.0.0.1:8000"'
    if upstream:
        url = f'url = "{app_origin}"\n' if app_origin else ""
        app = f"[apps.app]\n{url}upstream = {json.dumps(str(upstream), ensure_ascii=False)}"
    plain = "accept_plain_http = true\n" if accept_plain_http else ""
    https = "[acme]\naccept_terms = true" if acme else "# [acme]\n# accept_terms = true"
    return f"""\
# Every key is described in the operator guide. Run `lethegate reload` after a change.
version = 1
url = "{origin}"
{plain}
# HTTPS with certificates from Let's Encrypt, which the gate gets and renews:
{https}
# Or with a certificate of your own:
# [tls]
# certificate = "fullchain.pem"
# key = "privkey.pem"

[enrolment]
# invite, open, proof, offline or external
mode = "invite"

[policy]
time_zone = "UTC"

[proofs]
# true also takes proofs from wallets of release 0.1, which can show an age up to a year early.
accept_old_wallets = false

# What an account can be given, by `lethegate attribute set` or by an invite.
[attributes]
role = "string"
department = "string"

# Subjects are derived from the app's name ("app" here): keep it once visitors have signed in.
{app}
"""
