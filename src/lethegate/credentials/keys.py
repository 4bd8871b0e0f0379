"""Which of a mediator's credential keys a wallet takes. A key that only one visitor has would identify them."""

from dataclasses import dataclass
from typing import Any

from lethegate import _kernel
from lethegate.base.encoding import unb64
from lethegate.errors import Refusal

NOTICE_SECONDS = 30 * 86400


def checked_key(text: object) -> str:
    key = text.strip() if isinstance(text, str) else ""
    if not _kernel.is_credential_key(unb64(key, "A credential key")):
        raise Refusal("bad_key", "That is no credential key. `lethegate mediator keys` prints them.")
    return key


@dataclass(frozen=True)
class Offer:
    keys: tuple[str, ...]
    # The one that a new wallet pins.
    current: str

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Offer":
        keys = value.get("credential_keys")
        if not isinstance(keys, list) or not keys:
            raise Refusal("no_credentials", "This mediator issues no credentials. Ask its operator to upgrade it.")
        if len(keys) > _kernel.MAX_KEYS_OF_A_MEDIATOR or value.get("current_credential_key") not in keys:
            raise Refusal("too_many_keys", "This mediator offers more keys than it may, and could single you out.")
        return cls(tuple(map(checked_key, keys)), checked_key(value["current_credential_key"]))


@dataclass(frozen=True)
class Pin:
    key: str
    # Another key that the mediator offers, and when this wallet first saw it. The mediator's word on that is no proof.
    announced: str | None = None
    seen: int = 0

    def following(self, offer: Offer, now: int) -> "Pin":
        key, announced = self.key, self.announced
        is_known = announced in offer.keys and now - self.seen >= NOTICE_SECONDS
        if announced and is_known and (announced == offer.current or key not in offer.keys):
            key = announced
        other = next((each for each in (offer.current, *offer.keys) if each != key), None)
        if key not in offer.keys and announced in offer.keys:  # Its month has begun, and must not begin anew.
            other = announced
        return Pin(key, other, self.seen if other == announced else now)
