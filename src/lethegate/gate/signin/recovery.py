"""Recovery codes: making them, showing them once, and signing in with one."""

import os

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.limits import Limit
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.codes import letters_of, new_code
from lethegate.passkeys.vault import Slot
from lethegate.store import accounts, credentials

CODES = 8
_NOUN = "recovery code"


def codes_page(codes: list[str], onward: str, *, is_new_account: bool = False) -> Response:
    return page("codes.html", codes=codes, onward=onward, is_new_account=is_new_account)


class Recovery:
    def __init__(self, sessions: Sessions, storage: Storage, root_secret: bytes) -> None:
        self._sessions = sessions
        self._storage = storage
        self._root = root_secret
        # One browser and one code are held tightly; the ceiling for all is high, because
        # whoever reaches it keeps everyone out, and guessing 120 bits is hopeless anyway.
        self._by_browser, self._by_code, self._by_all = Limit(5, 600), Limit(5, 600), Limit(600, 60)

    def replace_codes(self, connection: Connection, account: bytes) -> list[str]:
        credentials.remove(connection, account, kind=credentials.RECOVERY)
        codes = [new_code(os.urandom) for _ in range(CODES)]
        for code in codes:
            slot = Slot.of(self._root, credentials.RECOVERY, letters_of(code, _NOUN))
            credentials.add(connection, account, credentials.RECOVERY, slot.lookup, slot.close(account, None))
        return codes

    async def show(self, request: WebRequest) -> Response:
        request.require_gate_host()
        return page("recover.html", mark=request.browser_mark)

    async def recover(self, request: WebRequest) -> Response:
        request.require_gate_host()
        letters = letters_of((await request.form()).get("code"), _NOUN)
        slot = Slot.of(self._root, credentials.RECOVERY, letters)
        # The first group stands for the code being guessed at. Only its owner knows it, so nobody else can use it up.
        prefix = Slot.of(self._root, "prefix", letters[:6]).lookup
        counters = ((self._by_all, None), (self._by_browser, request.browser_mark), (self._by_code, prefix))
        for limit, key in counters:
            limit.check(key)
        # Counted first, so that attempts made at the same moment cannot all slip under the limit.
        for limit, key in counters:
            limit.count(key)

        def spend(connection: Connection) -> tuple[bytes, int]:
            row = credentials.find(connection, slot.lookup)
            if row is None:
                raise Refusal("recovery_code_spent", "That code is used, replaced or mistyped. Try another.", 403)
            slot.open(*row)
            credentials.spend(connection, slot.lookup)
            return row[0], accounts.standing(connection, row[0]).admitted().epoch

        account, epoch = await self._storage.write(spend)
        await self._sessions.begin(request, self._sessions.new(account, epoch, "recovery", {}))
        return redirect(f"{OWN_PATHS}account")
