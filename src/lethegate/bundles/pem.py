"""PEM (RFC 7468). Prose may stand between the blocks, but nothing that looks like the remains of one."""

import re
from collections import Counter
from collections.abc import Iterator

from lethegate.bundles import der
from lethegate.bundles.der import Damage, Item, Kind

# A label need only be known. The content decides the kind: Windows labels PKCS#7 as CERTIFICATE.
_LABEL = re.compile(
    r"(X509 |X\.509 |TRUSTED )?CERTIFICATE|(X509 )?CRL|CMS|PKCS7|PKCS #7 SIGNED DATA|(NEW )?CERTIFICATE REQUEST"
    r"|(RSA |EC |DSA |ENCRYPTED )?PRIVATE KEY|PUBLIC KEY|(EC|DH|DSA|X9\.42 DH) PARAMETERS"
)
# A comment may speak of a boundary. Boundaries need no line of their own, as `cat` joins files that lack a last one.
_COMMENT_OR_BOUNDARY = re.compile(r"^[ \t]*+#.*|-----(BEGIN|END)(?: ([^\n-]{1,40})-----)?", re.MULTILINE)
# RFC 1421's headers, which OpenSSL writes for a traditional key under a passphrase.
_ENCRYPTION_HEADERS = re.compile(r"\s*+Proc-Type: *4,ENCRYPTED\s++DEK-Info:.*")
# The start of an object in base64, or a full line of it that is no fingerprint in hex.
_STRAY_BASE64 = re.compile(
    r"\bMII[A-Za-z0-9+/]{20}|^[ \t#>;]*+(?=[A-Za-z0-9+/]*?[g-zG-Z])[A-Za-z0-9+/]{60,}+=*+[ \t]*+$", re.MULTILINE
)
_BINARY = re.compile("[\x00-\x08\x0e-\x1a\ue000-\uf8ff\ufffe\uffff]")
# What `openssl x509 -text` and `openssl crl -text` print first. With `-noout` no block follows.
_DESCRIPTIONS = {
    Kind.CERTIFICATE: re.compile(r"^Certificate:\n +Data:$", re.MULTILINE),
    Kind.CRL: re.compile(r"^Certificate Revocation List \(CRL\):$", re.MULTILINE),
}


def items(text: str) -> Iterator[Item]:
    # Joined files bring their byte order marks along. DOS and C end a text with one more character.
    text = text.replace("\ufeff", "").removesuffix("\x1a").removesuffix("\0")
    found: Counter[Kind] = Counter()
    begin, prose_start = None, 0
    for boundary in _COMMENT_OR_BOUNDARY.finditer(text):
        word, label = boundary.groups()
        if word is None:
            continue
        if label is None:
            raise _at(text, boundary.start(), f"the {word} line is damaged")
        if begin is None and word == "BEGIN":
            _require_prose(text, prose_start, boundary.start())
            begin = boundary
            continue
        if begin is None:
            raise _at(text, boundary.start(), "an END line has no BEGIN line")
        if (word, label) != ("END", begin[2]):
            break
        try:
            block = _block(label, text[begin.end() : boundary.start()])
        except Damage as damage:
            raise _at(text, begin.start(), str(damage)) from None
        found.update(each.kind for each in block)
        yield from block
        begin, prose_start = None, boundary.end()
    if begin:
        raise _at(text, begin.start(), "a BEGIN line has no END line to match")
    _require_prose(text, prose_start, len(text))
    if (last_line := text[prose_start:].rpartition("\n")[2]) and "-----BEGIN".startswith(last_line):
        raise _at(text, len(text), "it ends inside a BEGIN line")
    for kind, description in _DESCRIPTIONS.items():
        if len(description.findall(text)) > found[kind]:
            raise Damage(f"it describes {kind.value} whose block is missing")


def _block(label: str, body: str) -> list[Item]:
    if not _LABEL.fullmatch(label):
        raise Damage("the block's label is not that of a key, certificate or CRL")
    if label.endswith("PRIVATE KEY") and (headers := _ENCRYPTION_HEADERS.match(body)):
        return [Item(Kind.ENCRYPTED_KEY, der.from_base64(body[headers.end() :]))]
    data = der.from_base64(body)
    if label.endswith("PARAMETERS"):
        der.require_whole(data)
        return [Item(Kind.PARAMETERS, data)]
    try:
        return der.one_object(data)
    except Damage:
        if label == "TRUSTED CERTIFICATE":
            raise Damage("OpenSSL's trust settings would not be applied; `openssl x509` drops them") from None
        raise


def _require_prose(text: str, start: int, end: int) -> None:
    prose = text[start:end]
    if stray := _STRAY_BASE64.search(prose):
        raise _at(text, start + stray.start(), "base64 stands outside BEGIN and END lines")
    if binary := _BINARY.search(prose):
        raise _at(text, start + binary.start(), "binary data stands in the text")


def _at(text: str, position: int, cause: str) -> Damage:
    line = text.count("\n", 0, position) + 1
    return Damage(f"at line {line}, {cause}")
