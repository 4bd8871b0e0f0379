"""A verified proof comes back through the browser or session that asked for it, and is used once."""

import secrets
import time
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.errors import Refusal
from lethegate.gate.facts.passports import RECEIPT_SECONDS, REQUEST_SECONDS, question_of
from lethegate.gate.signin.account import link_page
from lethegate.gate.signin.tickets import establish, onward
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import Call
from lethegate.identity.pseudonyms import ACCOUNT_BYTES
from lethegate.identity.sessions import COPYABLE, Session, coarse_end
from lethegate.store import accounts, documents, markers

Receipt = dict[str, Any]


async def open_receipt(call: Call, sealed: str | None) -> tuple[Receipt, Session | None]:
    """The receipt, and the session that it was asked for."""
    receipt = call.node.seals.receipt.open(sealed, time.time())
    # A token's receipt has no mark, and is used with that token alone.
    same_browser = receipt["mark"] == (None if call.has_token else call.browser_mark)
    visitor = None
    if same_browser and receipt["session"]:
        visitor = await (call.token_holder(receipt["app"]) if call.has_token else call.visitor_if_any())
    if not same_browser or receipt["session"] != (visitor and visitor.session.id.hex()):
        advice = "Open the link in the browser that showed the request, or start again."
        raise Refusal("another_session", f"This proof was asked for by another browser or session. {advice}", 403)
    return receipt, visitor.session if visitor else None


def spend(connection: Connection, receipt: Receipt, account: bytes, *, is_new: bool = False) -> bytes:
    """Return the account that the proof is for."""
    used = Refusal("proof_spent", "That proof has been used already. Ask for a new link.", 403)
    # The request may be answered again until it expires, so its marker must last as long.
    markers.mark(
        connection,
        bytes.fromhex(receipt["challenge"])[16:],
        time.time() + REQUEST_SECONDS + RECEIPT_SECONDS,
        already=used,
    )
    if receipt["document"]:
        return documents.claim(connection, bytes.fromhex(receipt["document"]), account, is_new=is_new)
    return account


def with_facts(call: Call, session: Session, receipt: Receipt | None) -> Session:
    if receipt is None:
        return session
    until = coarse_end(int(time.time()), call.node.config.proofs.valid_seconds)
    proved = dict(session.proved)
    for name in receipt["facts"]:
        # Someone under 18 today may not be tomorrow.
        last = min(until, call.node.environment.end_of(receipt["today"])) if name.startswith("age_under") else until
        proved[COPYABLE * receipt["copyable"] + name] = last
    return replace(session, proved=proved)


async def show(call: Call) -> Response:
    call.require_gate_host()
    receipt, session = await open_receipt(call, call.query.get("receipt"))
    return page(
        "proved.html",
        leads_away=True,
        question=question_of(call.node, receipt),
        purpose=receipt["purpose"],
        by_passkey=bool(session and session.method == "passkey"),
        offers_passkeys=call.node.party is not None,
        enrolment=call.node.config.enrolment,
        receipt=call.query["receipt"],
        next=receipt["next"],
        mark=call.browser_mark,
    )


async def use(call: Call) -> Response:
    """Every use but with a passkey, whose ceremony spends the receipt itself."""
    node = call.node
    form = await (call.fields() if call.has_token else call.form())
    receipt, session = await open_receipt(call, form.get("receipt"))
    if session and session.method == "passkey":
        raise Refusal("passkey_required", "Confirm the proof with your passkey.", 403)
    enrols, wanted = receipt["purpose"] == "enrol", session.account if session else secrets.token_bytes(ACCOUNT_BYTES)

    def spend_for_account(connection: Connection) -> tuple[bytes, int]:
        account = spend(connection, receipt, wanted, is_new=enrols)
        return account, accounts.standing(connection, account).epoch

    account, epoch = await node.write(spend_for_account)
    if enrols:
        return link_page(call, account, epoch)
    proved = with_facts(call, session or node.new_session(account, epoch, "guest", {}), receipt)
    if call.has_token:
        return data({"token": node.seals.bearer.close(proved.to_json(), proved.expires)})
    if session:
        call.begin_session(proved)
    else:
        await establish(call, proved)
    return redirect(onward(call, receipt["next"]))
