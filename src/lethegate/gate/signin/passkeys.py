"""The routes that sign up and sign in with a passkey."""

import secrets
import time
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.encoding import load_json
from lethegate.base.origins import OWN_PATHS
from lethegate.ca import invites as invite_codes
from lethegate.errors import Refusal
from lethegate.gate.facts import receipts
from lethegate.gate.signin import recovery
from lethegate.gate.signin.tickets import establish, onward
from lethegate.gate.web.pages import data, redirect
from lethegate.gate.web.requests import Call
from lethegate.identity.pseudonyms import ACCOUNT_BYTES
from lethegate.passkeys.ceremonies import CEREMONY_SECONDS, HANDLE_BYTES, Assertion, Passkey, RelyingParty
from lethegate.passkeys.vault import Slot
from lethegate.store import accounts, credentials, invites, markers


def _party(call: Call) -> RelyingParty:
    call.require_gate_host()
    if call.node.party is None:
        raise Refusal("no_passkeys", "This gate does not use passkeys. Sign in with your wallet.", 403)
    return call.node.party


async def begin(call: Call) -> Response:
    """The gate stores nothing yet: the browser carries the sealed state to `complete`."""
    party, form = _party(call), await call.form()
    challenge, receipt = secrets.token_bytes(32), None
    if form.get("receipt"):  # One signature then covers the request, the attestation and the proof.
        if call.has_token:
            raise Refusal("browser_required", "A passkey confirms only a proof that a browser asked for.", 403)
        receipt, _ = await receipts.open_receipt(call, form["receipt"])
        challenge = bytes.fromhex(receipt["challenge"] + receipt["digest"])
    state: dict[str, Any] = {"purpose": form.get("purpose"), "challenge": challenge.hex(), "mark": call.browser_mark}
    state["receipt"] = receipt
    if state["purpose"] == "sign-in":
        options = party.authenticate_begin(challenge)
    else:
        if state["purpose"] == "add" and not receipt:
            state["account"] = (await call.fresh_visitor()).session.account.hex()
        elif state["purpose"] == "sign-up":
            enrolled = receipt and receipt["purpose"] == "enrol"
            state["invite"] = None if enrolled else await _invite(call, form.get("invite", "").strip())
        else:
            raise Refusal("bad_request", "The form cannot be read. Go back and send it again.")
        # The label is all that tells one passkey from another, here and in the visitor's authenticator.
        handle, state["label"] = secrets.token_bytes(HANDLE_BYTES), f"Passkey {secrets.token_hex(3).upper()}"
        state["handle"] = handle.hex()
        options = party.register_begin(challenge, handle, state["label"])
    return data(
        {"options": options, "state": call.node.seals.ceremony.close(state, int(time.time()) + CEREMONY_SECONDS)}
    )


async def _invite(call: Call, code: str) -> str | None:
    """Checked before the authenticator makes a passkey that would be of no use."""
    mode = call.node.config.enrolment
    if mode not in ("invite", "open"):
        raise Refusal("enrolment_closed", "This gate does not sign up that way. See its sign-in page.", 403)
    if not code:
        if mode == "invite":
            raise Refusal("invite_required", "This gate needs an invite. Ask its operator for one.", 403)
        call.node.limits.open_sign_ups.check()
        return None
    digest = invite_codes.digest(code)
    await call.node.read(lambda connection: invites.require(connection, digest, time.time()))
    return digest.hex()


async def complete(call: Call) -> Response:
    party, form = _party(call), await call.form()
    state = call.node.seals.ceremony.open(form.get("state"), time.time())
    call.require_mark(state["mark"])
    answer = load_json(form.get("answer", "").encode(), "The passkey's answer")
    call.destination(form.get("next"))
    if state["purpose"] == "sign-in":
        return await _sign_in(call, party, state, Assertion.read(answer), form)
    passkey = party.register_complete(bytes.fromhex(state["challenge"]), answer, datetime.now(UTC))
    return await (_add if state["purpose"] == "add" else _sign_up)(call, state, passkey, form)


def _spend(connection: Connection, state: dict[str, Any]) -> None:
    used = Refusal("challenge_spent", "That answer has been used already. Start again.", 403)
    markers.mark(connection, bytes.fromhex(state["challenge"])[:16], time.time() + CEREMONY_SECONDS, already=used)


def _store(call: Call, connection: Connection, state: dict[str, Any], account: bytes, passkey: Passkey) -> None:
    _spend(connection, state)
    slot = Slot.of(call.node.keyring.root, credentials.PASSKEY, bytes.fromhex(state["handle"]))
    credentials.add(connection, account, credentials.PASSKEY, slot.lookup, slot.close(account, passkey), state["label"])


async def _sign_up(call: Call, state: dict[str, Any], passkey: Passkey, form: dict[str, str]) -> Response:
    def create(connection: Connection) -> tuple[bytes, int, list[str]]:
        account = secrets.token_bytes(ACCOUNT_BYTES)
        if state["receipt"]:
            account = receipts.spend(connection, state["receipt"], account, is_new=True)
        _store(call, connection, state, account, passkey)
        if state["invite"]:
            attributes = invites.spend(connection, bytes.fromhex(state["invite"]), time.time())
            accounts.change_attributes(connection, account, attributes)
        # An enrolment that is taken up again has an account already, whose sessions may have been ended since.
        epoch = accounts.standing(connection, account).epoch
        return account, epoch, recovery.replace_codes(call, connection, account)

    if not state["invite"]:
        call.node.limits.open_sign_ups.check()
        call.node.limits.open_sign_ups.count()
    account, epoch, codes = await call.node.write(create, scrub=True)
    session = call.node.new_session(account, epoch, "passkey", passkey.traits)
    await establish(call, receipts.with_facts(call, session, state["receipt"]))
    return recovery.codes_page(codes, onward(call, form.get("next")), is_new_account=True)


async def _add(call: Call, state: dict[str, Any], passkey: Passkey, _form: dict[str, str]) -> Response:
    account = (await call.visitor()).session.account
    if account.hex() != state["account"]:
        raise Refusal("another_account", "This browser has changed accounts since. Start again.", 403)
    await call.node.write(lambda connection: _store(call, connection, state, account, passkey))
    return redirect(f"{OWN_PATHS}account")


async def _sign_in(
    call: Call, party: RelyingParty, state: dict[str, Any], assertion: Assertion, form: dict[str, str]
) -> Response:
    slot = Slot.of(call.node.keyring.root, credentials.PASSKEY, assertion.handle)
    # In a step-up, a passkey of another account would quietly change who the visitor is.
    current = await call.visitor_if_any() if form.get("again") or (state["receipt"] or {}).get("session") else None

    def check(connection: Connection) -> tuple[bytes, int, Passkey]:
        _spend(connection, state)
        row = credentials.find(connection, slot.lookup)
        if row is None or (before := slot.open(*row)) is None:
            raise Refusal("unknown_passkey", "This gate does not know that passkey. Choose another.", 403)
        account, after = row[0], party.authenticate_complete(bytes.fromhex(state["challenge"]), assertion, before)
        if current and current.session.account != account:
            raise Refusal("another_account", "That passkey belongs to another account. Sign out first.", 403)
        if state["receipt"]:
            receipts.spend(connection, state["receipt"], account)
        if (after.counter, after.synced) != (before.counter, before.synced):
            credentials.reseal(connection, slot.lookup, slot.close(account, after))
        return account, accounts.standing(connection, account).admitted().epoch, after

    account, epoch, passkey = await call.node.write(check)
    await establish(
        call,
        receipts.with_facts(call, call.node.new_session(account, epoch, "passkey", passkey.traits), state["receipt"]),
    )
    return redirect(onward(call, form.get("next")))
