"""Recovery codes: making them, showing them once, and signing in with one."""

import os

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.signin.tickets import establish
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import Call
from lethegate.identity.codes import letters_of, new_code
from lethegate.passkeys.vault import Slot
from lethegate.store import accounts, credentials

CODES = 8
_NOUN = "recovery code"


def replace_codes(call: Call, connection: Connection, account: bytes) -> list[str]:
    credentials.remove(connection, account, kind=credentials.RECOVERY)
    codes = [new_code(os.urandom) for _ in range(CODES)]
    for code in codes:
        slot = Slot.of(call.node.keyring.root, credentials.RECOVERY, letters_of(code, _NOUN))
        credentials.add(connection, account, credentials.RECOVERY, slot.lookup, slot.close(account, None))
    return codes


def codes_page(codes: list[str], onward: str, *, is_new_account: bool = False) -> Response:
    return page("codes.html", codes=codes, onward=onward, is_new_account=is_new_account)


async def show_form(call: Call) -> Response:
    call.require_gate_host()
    return page("recover.html", mark=call.browser_mark)


async def recover(call: Call) -> Response:
    call.require_gate_host()
    letters, limits = letters_of((await call.form()).get("code"), _NOUN), call.node.limits
    slot = Slot.of(call.node.keyring.root, credentials.RECOVERY, letters)
    # The first group stands for the code being guessed at. Only its owner knows it, so nobody else can use it up.
    prefix = Slot.of(call.node.keyring.root, "prefix", letters[:6]).lookup
    counters = (
        (limits.recovery, None),
        (limits.recovery_by_browser, call.browser_mark),
        (limits.recovery_by_code, prefix),
    )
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

    account, epoch = await call.node.write(spend)
    await establish(call, call.node.new_session(account, epoch, "recovery", {}))
    return redirect(f"{OWN_PATHS}account")
