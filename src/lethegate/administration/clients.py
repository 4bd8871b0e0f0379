"""Checking what a client is registered with."""

import re
from dataclasses import replace

from lethegate.config.clients import ClientSettings, check_uri
from lethegate.config.model import Config
from lethegate.config.policy import check_claim
from lethegate.errors import Refusal

# Shipped apps come with their ids. None can be taken for the gate's own name, which begins with a dot.
_CLIENT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._~-]{0,127}")
_SCOPE = re.compile(r"[!#-\[\]-~]{1,200}")


def checked_settings(name: str, wanted: ClientSettings, config: Config) -> ClientSettings:
    if not _CLIENT_ID.fullmatch(name):
        raise Refusal(
            "bad_name", "A client id has up to 128 letters, digits and . _ ~ -, and begins with a letter or digit."
        )
    if conflict := find_conflict(wanted):
        raise Refusal("bad_client", conflict)
    for uri in (*wanted.redirect_uris, *wanted.logout_uris):
        check_uri(uri, config.origin.is_exposed)
    return replace(
        wanted, claims=[check_claim(each, config.policy.vocabulary, config.proofs.sets) for each in wanted.claims]
    )


def find_conflict(wanted: ClientSettings) -> str | None:
    if wanted.public and (
        wanted.client_credentials or wanted.accept_missing_pkce or not (wanted.redirect_uris or wanted.device)
    ):
        return "a public client needs --redirect-uri and PKCE, or --device, and cannot act for itself"
    if wanted.ignore_secret and not wanted.public:
        return "--ignore-secret is for a client that is --public"
    if not all(map(_SCOPE.fullmatch, wanted.scopes)):
        return "a scope is one word of plain ASCII; repeat --scope for several"
    return None
