"""What a visitor does with a wallet: enrol, sign in, renew, change keys."""

import contextlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from lethegate.base.origins import Origin, parse_origin
from lethegate.ca.formats import read_certificates
from lethegate.errors import Refusal
from lethegate.wallet import keys
from lethegate.wallet.discovery import discover, require_private
from lethegate.wallet.door import Admission, DoorClient, checked_chain
from lethegate.wallet.file import KeyRecord, Membership, Wallet

# A sign-in renews a certificate that has less than this left, of its 13 weeks.
RENEW_BEFORE = timedelta(weeks=9)

# After these, the gate has certainly not taken the new key.
_CHANGE_REFUSED = frozenset({"same_key", "key_in_use", "key_not_unique"})


class Agent:
    def __init__(self, wallet: Wallet, ask_pin: keys.AskPin) -> None:
        self.wallet = wallet
        self._ask_pin = ask_pin
        self._signers: dict[str, keys.Signer] = {}

    def signer(self, record: KeyRecord) -> keys.Signer:
        if (name := repr(record)) not in self._signers:
            self._signers[name] = keys.load(record, self._ask_pin)
        return self._signers[name]

    def meet(self, origin: Origin, expected_ca: str | None = None, accept_plain_http: bool = False) -> Membership:
        """The membership at this gate, or a new one that has no key yet and is not saved."""
        membership = self.wallet.find(origin)
        if membership is None:
            require_private(origin, accept_plain_http)
            found = discover(origin, self.wallet.proxy)
            if origin not in found.gate.aliases:
                # An app's host only points the way. What gets pinned comes from the gate's own.
                require_private(found.gate, accept_plain_http)
                origin, found = found.gate, discover(found.gate, self.wallet.proxy)
                if origin not in found.gate.aliases:
                    advice = "Enrol at the address that the operator gave you."
                    raise Refusal(
                        "not_a_gate", f"This app names {origin}, which says that it is not the gate. {advice}"
                    )
            membership = self.wallet.find(origin) or Membership(
                str(found.gate),
                found.portal,
                str(found.door),
                found.ca,
                key={},
                renewable=found.enrolment != "external",
                accept_plain_http=accept_plain_http,
            )
        if expected_ca and not _is_same_ca(expected_ca, membership.ca):
            raise Refusal("wrong_ca", "The gate's CA is not the one that you were given. Stop, and ask the operator.")
        return membership

    def ensure_key(self, membership: Membership, place: KeyRecord | None = None) -> keys.Signer:
        """The key is on disk before any certificate is asked for."""
        if not membership.key:
            membership.key = keys.generate(place, self._ask_pin)
            self.wallet.memberships.append(membership)
            self.wallet.save()
        elif place and place["module"] != membership.key.get("module"):
            raise Refusal("has_key", "The wallet has a key for this gate. `lethegate rotate` moves to a token.")
        return self.signer(membership.key)

    def enrol(self, membership: Membership, invite: str | None, place: KeyRecord | None, link: str | None) -> None:
        if membership.certificate and expiry(membership.certificate) > datetime.now(UTC):
            raise Refusal(
                "already_enrolled", "This wallet is enrolled here; no invite was spent. Use `lethegate login`."
            )
        if link and membership.certificate:
            raise Refusal("has_key", "This wallet's key has an account here. Link from another --wallet.")
        self.ensure_key(membership, place)
        door = self._door(membership)
        reply = door.link(link) if link else door.enrol(invite)
        membership.certificate = reply["certificate"]
        membership.grant = reply["grant"] if isinstance(reply.get("grant"), str) else membership.grant
        self.wallet.save()

    def install_certificate(self, membership: Membership, data: bytes) -> None:
        if not membership.key:
            raise Refusal("not_enrolled", "This wallet has no key here. Begin with `lethegate enrol --offline`.")
        membership.certificate = checked_chain(data, self.signer(membership.key))
        self.wallet.save()

    def adopt(self, membership: Membership, key: keys.SoftwareKey, chain: str) -> None:
        """Take a key from elsewhere."""
        self._require_unused(key, membership)
        if membership.certificate and membership.key != key.record:
            advice = "Use `lethegate rotate --pkcs12` to keep the account, or another --wallet."
            raise Refusal("has_key", f"The wallet has another key for this gate. {advice}")
        if not membership.key:
            self.wallet.memberships.append(membership)
        membership.key, membership.certificate = key.record, chain
        self.wallet.save()

    def membership(self, origin: Origin) -> Membership:
        """The enrolled membership that serves this address. For a new address, the door has yet to confirm it."""
        membership = self.wallet.find(origin)
        if membership is None and self.wallet.memberships:
            membership = self.wallet.find(discover(origin, self.wallet.proxy).gate)
        if membership is None or membership.certificate is None:
            raise Refusal("not_enrolled", f"This wallet is not enrolled at {origin}. Run `lethegate enrol {origin}`.")
        require_private(origin, membership.accept_plain_http)
        return membership

    def sign_in(self, origin: Origin) -> Admission:
        """A token for this one origin. The pinned door refuses an origin that is not its own."""
        membership = self.membership(origin)
        try:
            admission = self._sign_in(membership, origin)
        except Refusal as refusal:
            if refusal.code != "cannot_connect" or not self._follow_door(membership):
                raise
            admission = self._sign_in(membership, origin)
        if membership.grant or self.wallet.find(origin) is None:
            membership.grant = None
            membership.apps = sorted({*membership.apps, str(origin)})
            self.wallet.save()
        if membership.renewable and expiry(membership.certificate or "") - datetime.now(UTC) < RENEW_BEFORE:
            with contextlib.suppress(Refusal):  # The next sign-in tries again.
                self.renew(membership)
        return admission

    def renew(self, membership: Membership) -> None:
        self._finish_change(membership)
        membership.certificate = self._door(membership).renew()
        self.wallet.save()

    def rotate(
        self, membership: Membership, place: KeyRecord | None, given: tuple[keys.SoftwareKey, str] | None
    ) -> None:
        """Move the account to a new key: `given`, or a fresh one at `place` or beside the old one."""
        if membership.next_key:
            self._finish_change(membership)
            if not place and (not given or given[0].record == membership.key):
                return
        if given:
            self._require_unused(given[0], membership)
            # The old key is about to stop working, so the door must be seen to take the new certificate.
            DoorClient(replace(membership, certificate=given[1]), given[0], self.wallet.proxy).check_certificate()
            membership.next_key, membership.next_certificate = given[0].record, given[1]
        elif membership.renewable:
            membership.next_key = keys.generate(place or membership.key, self._ask_pin)
        else:
            raise Refusal("external_ca", "Another CA issues certificates here. Give the new one with --pkcs12.")
        self.wallet.save()
        self._finish_change(membership)

    def _sign_in(self, membership: Membership, origin: Origin) -> Admission:
        self._finish_change(membership)
        return self._door(membership).sign_in(origin)

    def _finish_change(self, membership: Membership) -> None:
        """Send a saved change of key. The gate accepts it twice, so an interrupted one is simply sent again."""
        if membership.next_key is None:
            return
        try:
            issued = self._door(membership).change_key(self.signer(membership.next_key))
        except Refusal as refusal:
            if refusal.code in _CHANGE_REFUSED:
                membership.next_key = membership.next_certificate = None
                self.wallet.save()
            raise
        membership.key, membership.certificate = membership.next_key, issued or membership.next_certificate
        membership.next_key = membership.next_certificate = None
        self.wallet.save()

    def _follow_door(self, membership: Membership) -> bool:
        """The door may move: only the pinned CA can vouch for it at its new place."""
        door = str(discover(parse_origin(membership.gate), self.wallet.proxy).door)
        moved, membership.door = door != membership.door, door
        if moved:
            self.wallet.save()
        return moved

    def _follow_ca(self, membership: Membership) -> None:
        """The pin is the CA's key. Near its certificate's end, take a later one that this very key has signed."""
        if expiry(membership.ca) - datetime.now(UTC) < RENEW_BEFORE:
            with contextlib.suppress(Refusal):
                offered = discover(parse_origin(membership.gate), self.wallet.proxy).ca
                if _is_same_ca(membership.ca, offered) and expiry(offered) > expiry(membership.ca):
                    membership.ca = offered
                    self.wallet.save()

    def _require_unused(self, key: keys.SoftwareKey, here: Membership) -> None:
        # A gate that took another's portal name would be sent the packet that is secret there.
        if any(other is not here and key.record in (other.key, other.next_key) for other in self.wallet.memberships):
            raise Refusal("key_in_use", "That key belongs to another gate in this wallet. Use one key for each gate.")

    def _door(self, membership: Membership) -> DoorClient:
        self._follow_ca(membership)
        return DoorClient(membership, self.signer(membership.key), self.wallet.proxy)


def expiry(chain: str) -> datetime:
    return read_certificates(chain.encode(), "The wallet")[0].not_valid_after_utc


def _is_same_ca(pinned: str, offered: str) -> bool:
    old, new = (read_certificates(each.encode(), "The CA")[0] for each in (pinned, offered))
    try:
        new.verify_directly_issued_by(old)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return new.public_key() == old.public_key()
