"""Registering and removing clients."""

from dataclasses import dataclass

from lethegate.administration.clients import checked_settings
from lethegate.config.clients import ClientSettings
from lethegate.config.model import Config
from lethegate.gate.console.entry import Form, Outcome, Screen
from lethegate.gate.console.forms import chosen
from lethegate.gate.sessions.storage import Storage
from lethegate.store import clients


@dataclass(frozen=True)
class ClientDesk:
    storage: Storage
    config: Config

    @property
    def screen(self) -> Screen:
        return Screen("clients.html", self._describe, self._act)

    async def _describe(self) -> Outcome:
        registered = await self.storage.read(clients.load)
        return {
            "clients": {name: ClientSettings(**each.settings) for name, each in registered.items()},
            "issuer": self.config.origin,
        }

    async def _act(self, form: Form) -> Outcome:
        name = form.get("name", "").strip()
        if chosen(form, ("add", "remove")) == "remove":
            await self.storage.write(lambda connection: clients.remove(connection, name))
            return {"done": f"{name} is removed."}
        wanted = ClientSettings(
            redirect_uris=form.get("redirect_uris", "").split(),
            logout_uris=form.get("logout_uris", "").split(),
            claims=form.get("claims", "").replace(",", " ").split(),
            public="public" in form,
            made_up_names="made_up_names" in form,
            accept_missing_pkce="accept_missing_pkce" in form,
            device="device" in form,
        )
        settings = vars(checked_settings(name, wanted, self.config))
        secret = await self.storage.write(
            lambda connection: clients.add(connection, name, settings, replace="replace" in form)
        )
        return {"done": f"{name} is registered.", "secret": None if wanted.public else secret}
