"""Turns the UserIds that children report into sessions. It never sees a key or a packet."""

import secrets
import time

from lethegate.ca.authority import LIFETIME
from lethegate.config.model import Config
from lethegate.door.channel import Message, unpack
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import (
    SESSION_ID_BYTES,
    TICKET_PATH,
    TICKET_SECONDS,
    AttributeGrant,
    Seals,
    Session,
    Ticket,
)
from lethegate.store import accounts, invites, markers
from lethegate.store.aliases import Aliases
from lethegate.store.database import Database


class Registrar:
    def __init__(self, config: Config, keyring: Keyring, database: Database) -> None:
        self._config = config
        self._database = database
        self._aliases = Aliases(database, Pseudonyms(keyring.root))
        self._seals = Seals(keyring.token_secret)
        self._origins = {alias: str(origin) for origin in config.origins for alias in map(str, origin.aliases)}

    def decide(self, question: Message) -> Message:
        self._database.require_current_keyring()
        match question["ask"]:
            case "sign-in":
                return self._sign_in(question)
            case "standing":
                self._admit(question)
            case "change-key":
                self._aliases.change(unpack(question["key"]), unpack(question["new_key"]))
            case "link":
                self._link(question["code"], question["key"])
            case "spend-invite":
                return self._spend_invite(bytes.fromhex(question["digest"]))
            case _:
                raise Refusal("fault", "The door and the gate are of different versions. Restart the gate.", 500)
        return {}

    def _spend_invite(self, digest: bytes) -> Message:
        """The visitor carries an invite's attributes to their first sign-in, so nothing here joins the two."""
        with self._database.writing() as connection:
            attributes = invites.spend(connection, digest, time.time())
        self._database.scrub()
        if not attributes:
            return {}
        expires = markers.round_up(time.time() + LIFETIME.total_seconds(), 7 * markers.DAY)
        grant = AttributeGrant(secrets.token_bytes(SESSION_ID_BYTES), attributes, expires)
        return {"grant": self._seals.grant.close(grant, expires)}

    def _link(self, code: str, key: list[tuple[int, str]]) -> None:
        link = self._seals.link.open(code, time.time())
        account = link.account
        spent = Refusal("link_spent", "That link code is used or withdrawn. Get a new one from the account page.", 403)
        with self._database.writing() as connection:
            if accounts.standing(connection, account).admitted().epoch != link.epoch:
                raise spent
            markers.mark(connection, link.id, time.time() + markers.HOUR, already=spent)
            self._aliases.link(connection, unpack(key), account)

    def _redeem(self, sealed: str, account: bytes) -> bool:
        try:
            grant = self._seals.grant.open(sealed, time.time())
        except Refusal:
            return False
        with self._database.writing() as connection:
            if markers.is_marked(connection, grant.id):
                return False
            markers.mark(connection, grant.id, grant.expires)
            accounts.change_attributes(connection, account, grant.attributes)
        self._database.scrub()  # The write-ahead log would show marker and account in one transaction.
        return True

    def _admit(self, question: Message) -> tuple[bytes, accounts.Standing]:
        account = self._aliases.resolve(unpack(question["key"]))
        with self._database.reading() as connection:
            return account, accounts.standing(connection, account).admitted()

    def _sign_in(self, question: Message) -> Message:
        # The wallet trusts this answer when a site claims to belong to this gate.
        origin = question["origin"] and self._origins.get(question["origin"])
        if question["origin"] and not origin:
            raise Refusal("unknown_origin", "That address is not one of this gate's apps. Check the URL.", 403)
        account, standing = self._admit(question)
        now = int(time.time())

        def session(seconds: int, origin: str | None) -> Session:
            fresh = secrets.token_bytes(SESSION_ID_BYTES)
            return Session(fresh, account, standing.epoch, "certificate", now, now + seconds, origin)

        bearer = session(self._config.token_seconds, origin)
        browser = session(self._config.session_seconds, str(self._config.origin))
        payload = Ticket(secrets.token_bytes(SESSION_ID_BYTES), browser)
        ticket = self._seals.ticket.close(payload, now + TICKET_SECONDS)
        return {
            **({"granted": self._redeem(question["grant"], account)} if question["grant"] else {}),
            "token": self._seals.bearer.close(bearer, bearer.expires),
            "expires_in": self._config.token_seconds,
            "ticket": f"{self._config.origin}{TICKET_PATH}?t={ticket}",
        }
