"""The routes that sign up and sign in with a passkey."""

import secrets
import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base import labels
from lethegate.base.encoding import load_json
from lethegate.base.origins import OWN_PATHS
from lethegate.ca import invites as invite_codes
from lethegate.errors import Refusal
from lethegate.gate.facts.receipts import Receipt, Receipts
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.signin.recovery import Recovery, codes_page
from lethegate.gate.web.limits import Limit
from lethegate.gate.web.pages import data, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import ACCOUNT_BYTES
from lethegate.passkeys.ceremonies import CEREMONY_SECONDS, HANDLE_BYTES, Assertion, Passkey, RelyingParty
from lethegate.passkeys.vault import Slot
from lethegate.store import accounts, credentials, invites, markers

# Open sign-up is the one way for a stranger to add rows.
OPEN_SIGN_UPS_A_MINUTE = 120


@dataclass(frozen=True, repr=False)
class Ceremony:
    """The gate stores nothing between `begin` and `complete`: the browser carries this."""

    # "sign-in", "sign-up" or "add".
    purpose: str
    challenge: bytes
    mark: str
    receipt: Receipt | None
    # Of a new passkey. The label is all that tells it from another, here and in the visitor's authenticator.
    handle: bytes = b""
    label: str = ""
    # Whose passkey is added.
    account: bytes | None = None
    # The digest of the invite that a sign-up will spend.
    invite: bytes | None = None

    def spend(self, connection: Connection) -> None:
        used = Refusal("challenge_spent", "That answer has been used already. Start again.", 403)
        markers.mark(connection, self.challenge[:16], time.time() + CEREMONY_SECONDS, already=used)


def ceremony_seal(secret: bytes) -> PayloadSeal[Ceremony]:
    return PayloadSeal(Ceremony, secret, labels.CEREMONY, "passkey request")


@dataclass(frozen=True, repr=False)
class PasskeySignIn:
    # None: this gate uses no passkeys.
    party: RelyingParty | None
    sessions: Sessions
    storage: Storage
    receipts: Receipts
    recovery: Recovery
    seal: PayloadSeal[Ceremony]
    root_secret: bytes
    enrolment: str
    _open_sign_ups: Limit = field(default_factory=lambda: Limit(OPEN_SIGN_UPS_A_MINUTE, 60))

    async def begin(self, request: WebRequest) -> Response:
        party, form = self._party(request), await request.form()
        challenge, receipt = secrets.token_bytes(32), None
        if form.get("receipt"):  # One signature then covers the request, the attestation and the proof.
            if request.has_token:
                raise Refusal("browser_required", "A passkey confirms only a proof that a browser asked for.", 403)
            receipt, _ = await self.receipts.open(request, form["receipt"])
            challenge = receipt.request.challenge + receipt.digest
        ceremony = Ceremony(form.get("purpose", ""), challenge, request.browser_mark, receipt)
        if ceremony.purpose == "sign-in":
            options = party.authenticate_begin(challenge)
        else:
            ceremony = await self._registration(request, ceremony, form.get("invite", "").strip())
            options = party.register_begin(challenge, ceremony.handle, ceremony.label)
        return data({"options": options, "state": self.seal.close(ceremony, int(time.time()) + CEREMONY_SECONDS)})

    async def complete(self, request: WebRequest) -> Response:
        party, form = self._party(request), await request.form()
        ceremony = self.seal.open(form.get("state"), time.time())
        request.require_mark(ceremony.mark)
        answer = load_json(form.get("answer", "").encode(), "The passkey's answer")
        onward = request.url_after_sign_in(form.get("next"))
        if ceremony.purpose == "sign-in":
            await self._sign_in(request, ceremony, Assertion.read(answer), is_step_up=bool(form.get("again")))
            return redirect(onward)
        passkey = party.register_complete(ceremony.challenge, answer, datetime.now(UTC))
        if ceremony.purpose == "add":
            await self._add(request, ceremony, passkey)
            return redirect(f"{OWN_PATHS}account")
        return codes_page(await self._sign_up(request, ceremony, passkey), onward, is_new_account=True)

    def _party(self, request: WebRequest) -> RelyingParty:
        request.require_gate_host()
        if self.party is None:
            raise Refusal("no_passkeys", "This gate does not use passkeys. Sign in with your wallet.", 403)
        return self.party

    async def _registration(self, request: WebRequest, ceremony: Ceremony, invite: str) -> Ceremony:
        label = f"Passkey {secrets.token_hex(3).upper()}"
        ceremony = replace(ceremony, handle=secrets.token_bytes(HANDLE_BYTES), label=label)
        if ceremony.purpose == "add" and not ceremony.receipt:
            return replace(ceremony, account=(await self.sessions.fresh_visitor(request)).session.account)
        if ceremony.purpose != "sign-up":
            raise Refusal("bad_request", "The form cannot be read. Go back and send it again.")
        if ceremony.receipt and ceremony.receipt.request.purpose == "enrol":
            return ceremony
        return replace(ceremony, invite=await self._checked_invite(invite))

    async def _checked_invite(self, code: str) -> bytes | None:
        """Checked before the authenticator makes a passkey that would be of no use."""
        if self.enrolment not in ("invite", "open"):
            raise Refusal("enrolment_closed", "This gate does not sign up that way. See its sign-in page.", 403)
        if not code:
            if self.enrolment == "invite":
                raise Refusal("invite_required", "This gate needs an invite. Ask its operator for one.", 403)
            self._open_sign_ups.check()
            return None
        digest = invite_codes.digest(code)
        await self.storage.read(lambda connection: invites.require(connection, digest, time.time()))
        return digest

    def _store(self, connection: Connection, ceremony: Ceremony, account: bytes, passkey: Passkey) -> None:
        ceremony.spend(connection)
        slot = Slot.of(self.root_secret, credentials.PASSKEY, ceremony.handle)
        sealed = slot.close(account, passkey)
        credentials.add(connection, account, credentials.PASSKEY, slot.lookup, sealed, ceremony.label)

    async def _sign_up(self, request: WebRequest, ceremony: Ceremony, passkey: Passkey) -> list[str]:
        """Return the new account's recovery codes."""

        def create(connection: Connection) -> tuple[bytes, int, list[str]]:
            account = secrets.token_bytes(ACCOUNT_BYTES)
            if ceremony.receipt:
                account = ceremony.receipt.spend(connection, account, is_new=True)
            self._store(connection, ceremony, account, passkey)
            if ceremony.invite:
                accounts.change_attributes(connection, account, invites.spend(connection, ceremony.invite, time.time()))
            # An enrolment that is taken up again has an account already, whose sessions may have been ended since.
            epoch = accounts.standing(connection, account).epoch
            return account, epoch, self.recovery.replace_codes(connection, account)

        if not ceremony.invite:
            self._open_sign_ups.check()
            self._open_sign_ups.count()
        account, epoch, codes = await self.storage.write(create, scrub=True)
        session = self.sessions.new(account, epoch, "passkey", passkey.traits)
        await self.sessions.begin(request, self.receipts.with_facts(session, ceremony.receipt))
        return codes

    async def _add(self, request: WebRequest, ceremony: Ceremony, passkey: Passkey) -> None:
        account = (await self.sessions.visitor(request)).session.account
        if account != ceremony.account:
            raise Refusal("another_account", "This browser has changed accounts since. Start again.", 403)
        await self.storage.write(lambda connection: self._store(connection, ceremony, account, passkey))

    async def _sign_in(
        self, request: WebRequest, ceremony: Ceremony, assertion: Assertion, *, is_step_up: bool
    ) -> None:
        party, receipt = self._party(request), ceremony.receipt
        slot = Slot.of(self.root_secret, credentials.PASSKEY, assertion.handle)
        # In a step-up, a passkey of another account would quietly change who the visitor is.
        keeps_account = is_step_up or (receipt and receipt.request.session)
        current = await self.sessions.visitor_if_any(request) if keeps_account else None

        def check(connection: Connection) -> tuple[bytes, int, Passkey]:
            ceremony.spend(connection)
            row = credentials.find(connection, slot.lookup)
            if row is None or (before := slot.open(*row)) is None:
                raise Refusal("unknown_passkey", "This gate does not know that passkey. Choose another.", 403)
            account, after = row[0], party.authenticate_complete(ceremony.challenge, assertion, before)
            if current and current.session.account != account:
                raise Refusal("another_account", "That passkey belongs to another account. Sign out first.", 403)
            if receipt:
                receipt.spend(connection, account)
            if (after.counter, after.synced) != (before.counter, before.synced):
                credentials.reseal(connection, slot.lookup, slot.close(account, after))
            return account, accounts.standing(connection, account).admitted().epoch, after

        account, epoch, passkey = await self.storage.write(check)
        session = self.sessions.new(account, epoch, "passkey", passkey.traits)
        await self.sessions.begin(request, self.receipts.with_facts(session, receipt))
