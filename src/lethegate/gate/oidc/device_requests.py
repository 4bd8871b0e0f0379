"""A device's request for a sign-in, from its user code to its grant (RFC 8628). All this runs off the event loop."""

import re
import secrets
import time
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from lethegate.base import labels
from lethegate.errors import Refusal
from lethegate.gate.access.claims import PADDED_BYTES
from lethegate.gate.oidc.grants import Grant, fresh_id
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.rows import KeyedRows
from lethegate.store import mailboxes
from lethegate.store.database import Database

DEVICE_SECONDS = 600
# Section 6.1: no vowels, so no words. Eight of them are 34 bits.
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"


@dataclass(frozen=True, repr=False)
class DeviceCode:
    id: bytes
    user_code: str


@dataclass(frozen=True, repr=False)
class DeviceRequest:
    id: bytes
    client: str
    scope: str
    expires: int
    is_answered: bool = False
    # None, once answered: the visitor said no.
    grant: Grant | None = None


def read_user_code(typed: str) -> str:
    letters = re.sub(r"[^A-Z]", "", typed.upper())
    return f"{letters[:4]}-{letters[4:9]}"


class DeviceRequests:
    def __init__(self, database: Database, secret: bytes) -> None:
        self.code_seal = PayloadSeal(DeviceCode, secret, labels.OIDC_DEVICE_CODE, "device code")
        self._database = database
        self._rows = KeyedRows(
            DeviceRequest, secret, labels.OIDC_DEVICE_LOOKUP, labels.OIDC_DEVICE_REQUEST, "request", 2 * PADDED_BYTES
        )

    def begin(self, client: str, scope: str) -> tuple[str, str]:
        """Return the device code and the user code."""
        request = DeviceRequest(fresh_id(), client, scope, int(time.time()) + DEVICE_SECONDS)
        with self._database.writing() as connection:
            while mailboxes.find(connection, self._rows.lookup(user_code := _new_user_code())):
                pass
            self._put(connection, user_code, request)
        return self.code_seal.close(DeviceCode(request.id, user_code), request.expires), user_code

    def waiting(self, user_code: str) -> DeviceRequest:
        with self._database.reading() as connection:
            return self._waiting(connection, user_code)

    def answer(self, user_code: str, seen: DeviceRequest, grant: Grant | None) -> None:
        with self._database.writing() as connection:
            if self._waiting(connection, user_code).id != seen.id:
                raise _unknown()
            self._put(connection, user_code, replace(seen, is_answered=True, grant=grant))

    def collect(self, code: DeviceCode, client: str) -> DeviceRequest:
        """An answered request is handed out once, and erased."""
        with self._database.reading() as connection:
            request = self._find(connection, code.user_code)
        if (request.id, request.client) != (code.id, client):
            raise _unknown()
        if request.is_answered:
            with self._database.writing() as connection:
                self._find(connection, code.user_code)
                mailboxes.remove(connection, self._rows.lookup(code.user_code))
            self._database.scrub()
        return request

    def _waiting(self, connection: Connection, user_code: str) -> DeviceRequest:
        if (request := self._find(connection, user_code)).is_answered:
            raise _unknown()
        return request

    def _find(self, connection: Connection, user_code: str) -> DeviceRequest:
        try:
            return self._rows.seal(user_code).open(
                mailboxes.find(connection, self._rows.lookup(user_code)), time.time()
            )
        except Refusal:
            raise _unknown() from None

    def _put(self, connection: Connection, user_code: str, request: DeviceRequest) -> None:
        sealed = self._rows.seal(user_code).close(request, request.expires)
        mailboxes.put(connection, self._rows.lookup(user_code), sealed, request.expires)


def _new_user_code() -> str:
    return read_user_code("".join(secrets.choice(_LETTERS) for _ in range(8)))


def _unknown() -> Refusal:
    return Refusal(
        "unknown_user_code", "That code is mistyped, used or expired. Check it, or get a new one on the device.", 404
    )
