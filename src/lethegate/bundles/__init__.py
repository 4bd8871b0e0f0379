"""The one reader of files of keys, certificates and CRLs: DER, PEM, PKCS#7 and LDIF. It reads whole or refuses.

Libraries skip what they do not understand, and a CRL that is skipped leaves a revoked signer trusted.
So they get only what this reader has found, one object at a time.
"""

import itertools
from collections.abc import Collection, Iterator

from lethegate.base.encoding import decode_text
from lethegate.bundles import der, ldif, pem
from lethegate.bundles.der import Item, Kind
from lethegate.errors import Refusal

__all__ = ["Item", "Kind", "read_bundle"]

# ICAO's file of every document signer holds about 30,000.
MAX_ITEMS = 500_000


def read_bundle(data: bytes, what: str, code: str, kinds: Collection[Kind]) -> list[Item]:
    """Everything in the file, in its order. Damage, or an item of another kind, is refused under `code`."""
    try:
        items = list(itertools.islice(_items(data, what), MAX_ITEMS + 1))
    except der.Damage as damage:
        raise Refusal(code, f"{what} cannot be read whole: {damage}. Fetch or export it again.") from None
    if len(items) > MAX_ITEMS:
        raise Refusal(code, f"{what} holds over {MAX_ITEMS} objects. Split it.")
    for item in items:
        if item.kind not in kinds:
            raise Refusal(code, f"{what} holds {item.kind.value}, which would have no effect here. Take it out.")
    return items


def _items(data: bytes, what: str) -> Iterator[Item]:
    if der.begins(data):
        return der.items(data)
    text = decode_text(data, what)
    # A shell's `>>` can join two encodings, and then one part decodes to other letters without an error.
    if data.replace(b"\0", b"").count(b"-----") != text.count("-----"):
        raise der.Damage("its parts are in different text encodings")
    return ldif.items(text) if ldif.is_one(text) else pem.items(text)
