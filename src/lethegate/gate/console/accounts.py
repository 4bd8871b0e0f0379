"""Banning one account, and setting its attributes. It is found by a subject: nothing lists accounts."""

from dataclasses import dataclass

from sqlalchemy import Connection

from lethegate.administration.accounts import account_of, read_attributes
from lethegate.config.model import App
from lethegate.gate.console.entry import Form, Outcome, Screen
from lethegate.gate.console.forms import assignments, chosen
from lethegate.gate.sessions.storage import Storage
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.policy.model import Vocabulary
from lethegate.store import accounts

_DONE = {
    "find": "",
    "ban": "Banned from every app.",
    "unban": "The ban is lifted.",
    "set": "The attributes are changed.",
}


@dataclass(frozen=True)
class AccountDesk:
    storage: Storage
    names: Pseudonyms
    apps: tuple[App, ...]
    vocabulary: Vocabulary

    @property
    def screen(self) -> Screen:
        return Screen("accounts.html", self._describe, self._act)

    async def _describe(self) -> Outcome:
        return {"declared": self.vocabulary.attributes}

    async def _act(self, form: Form) -> Outcome:
        button, texts = chosen(form, _DONE), assignments(form, "attributes")

        def change(connection: Connection) -> accounts.Standing:
            account = account_of(connection, self.names, self.apps, form.get("subject", ""))
            if button == "set":
                held = accounts.standing(connection, account).attributes
                removed = {name: None for name, text in texts.items() if not text and name in held}
                given = {name: text for name, text in texts.items() if text}
                accounts.change_attributes(
                    connection, account, removed | read_attributes(self.vocabulary.attributes, given)
                )
            elif button != "find":
                accounts.set_banned(connection, account, button == "ban")
            return accounts.standing(connection, account)

        standing = await (self.storage.read(change) if button == "find" else self.storage.write(change, scrub=True))
        return {"standing": standing, "done": _DONE[button]}
