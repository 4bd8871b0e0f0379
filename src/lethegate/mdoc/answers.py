"""Taking device responses out of what each way wraps them in."""

import contextlib
import zlib
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hpke
from joserfc import jwe
from joserfc.errors import JoseError

from lethegate.base.encoding import load_json, unb64
from lethegate.errors import Refusal
from lethegate.mdoc import cbor
from lethegate.mdoc.requests import CIPHERS, KEY_AGREEMENT, Exchange, Way
from lethegate.mdoc.responses import MAX_PLAIN, MAX_PROOFS, nothing_shared

# The largest proof has 830 kB, and OpenID4VP puts it into base64 twice. Inflated, an answer may be no larger.
MAX_ANSWER_BYTES = 2 * 1024 * 1024
# Room for a chain of certificates, which no wallet needs there.
MAX_HEADER_BYTES = 8 * 1024

HPKE = hpke.Suite(hpke.KEM.P256, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_128_GCM)

_WHAT = "The wallet's answer"


def open_answer(exchange: Exchange, way: Way, answer: bytes) -> list[bytes]:
    """`answer` is JSON: the `data` that the browser got, or by link the `vp_token`."""
    if len(answer) > MAX_ANSWER_BYTES:
        raise _too_large()
    given = load_json(answer, _WHAT)
    if way is Way.LINK:
        return _presentations(given)
    if "error" in given:
        raise nothing_shared()
    if not isinstance(response := given.get("response"), str):
        raise Refusal("not_encrypted", f"{_WHAT} is not encrypted, as was asked. Use another wallet.")
    if way is Way.ISO:
        return [_open_hpke(exchange, _from_base64(response))]
    opened = load_json(_open_jwe(exchange, response), _WHAT)
    if "error" in opened:
        raise nothing_shared()
    return _presentations(opened.get("vp_token"))


def _presentations(token: object) -> list[bytes]:
    """OpenID4VP 1.0, section 8.1. Which query a document answers follows from what is verified in it."""
    if not isinstance(token, dict) or not all(isinstance(each, list) for each in token.values()):
        raise cbor.malformed("its vp_token is not as in OpenID4VP 1.0")
    return [_from_base64(each) for each in [one for some in token.values() for one in some][: MAX_PROOFS + MAX_PLAIN]]


def _open_hpke(exchange: Exchange, response: bytes) -> bytes:
    """ISO/IEC 18013-7, annex C."""
    parts = cbor.as_list(cbor.decode(response), "the encrypted response")
    if len(parts) != 2 or parts[0] != "dcapi":
        raise cbor.malformed("it is no encrypted response")
    sealed = cbor.Fields(parts[1], "the encrypted response")
    try:
        ciphertext = sealed.get("enc", bytes) + sealed.get("cipherText", bytes)
        return HPKE.decrypt(ciphertext, exchange.key, exchange.transcript(Way.ISO))
    except (InvalidTag, ValueError):
        raise _not_for_us() from None


class _Deflate:
    """The library's own stops below the size of a proof."""

    name = "DEF"

    def decompress(self, s: bytes) -> bytes:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        with contextlib.suppress(zlib.error):
            if len(inflated := inflater.decompress(s, MAX_ANSWER_BYTES + 1)) > MAX_ANSWER_BYTES:
                raise _too_large()
            if inflater.eof:
                return inflated
        raise cbor.malformed("its compression is damaged")


class _Registry(jwe.JWERegistry):
    max_ciphertext_length = MAX_ANSWER_BYTES
    max_protected_header_length = MAX_HEADER_BYTES

    def get_zip(self, name: str) -> Any:
        if name != _Deflate.name:
            raise cbor.malformed("it is compressed by another method than DEFLATE")
        return _Deflate()


def _open_jwe(exchange: Exchange, response: str) -> bytes:
    registry = _Registry(algorithms=[KEY_AGREEMENT, *CIPHERS], strict_check_header=False)
    if len(header := response.partition(".")[0]) > MAX_HEADER_BYTES:
        raise cbor.malformed(f"its header is over {MAX_HEADER_BYTES // 1024} KiB")
    load_json(_from_base64(header), _WHAT)  # Bounds its depth.
    try:
        return jwe.decrypt_compact(response, exchange.jwk, registry=registry).plaintext or b""
    except (JoseError, ValueError, TypeError, KeyError, AttributeError, AssertionError):
        raise _not_for_us() from None


def _from_base64(text: object) -> bytes:
    """Some wallets pad it."""
    return unb64(text.rstrip("=") if isinstance(text, str) else text, _WHAT)


def _too_large() -> Refusal:
    return Refusal("too_large", f"{_WHAT} is over {MAX_ANSWER_BYTES >> 20} MiB. Share nothing but the age.", 413)


def _not_for_us() -> Refusal:
    cause = f"{_WHAT} cannot be decrypted: it is damaged, or was made for another site or request."
    return Refusal("cannot_decrypt", f"{cause} Reload the page, and try again.", 403)
