"""Warnings about how apps' hosts lie to the gate's."""

import contextlib
from collections.abc import Iterator

from lethegate.base.origins import split_url
from lethegate.config.clients import ClientSettings
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.passkeys.scope import can_ask_for_passkeys
from lethegate.store import clients
from lethegate.store.database import Database


def host_warnings(config: Config, database: Database) -> Iterator[str]:
    if not config.passkeys.enabled:
        return
    names = {app.name for app in config.apps_within_passkey_scope}
    with database.reading() as connection:
        for client in clients.load(connection).values():
            for uri in ClientSettings(**client.settings).redirect_uris:
                with contextlib.suppress(Refusal):  # A native app's own scheme.
                    if can_ask_for_passkeys(split_url(uri)[0], config.origin):
                        names.add(client.name)
    if names:
        yield (
            f"These apps lie on the gate's host or a subdomain of it: {', '.join(sorted(names))}. Their pages can ask "
            "for the gate's passkeys, and so match visitors. The gate blocks that only in part, and only where it "
            "proxies. Put apps beside the gate: app.example.org beside gate.example.org."
        )
