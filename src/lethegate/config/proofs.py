"""The `[proofs]` table of `lethegate.toml`."""

import re

from lethegate._kernel import MAX_CREDENTIAL_KEYS, MAX_KEYS_OF_A_MEDIATOR
from lethegate.base import files
from lethegate.base.encoding import b64
from lethegate.base.origins import parse_origin, split_url
from lethegate.config.model import Issuer, Proofs, Tls
from lethegate.config.tables import Table
from lethegate.credentials.keys import checked_key
from lethegate.errors import Refusal, suggest
from lethegate.mdoc.doctypes import NAMESPACES
from lethegate.proofs.attestation import public_key
from lethegate.proofs.facts import ANY_DOCUMENT, NAMED_SETS, countries_of, read_fact
from lethegate.proofs.question import Mediator


def read_proofs(top: Table, enrolment: Table, mode: str) -> Proofs:
    table = top.table("proofs").only(
        "mediators",
        "issuers",
        "reader",
        "client_metadata",
        "require_zero_knowledge",
        "sets",
        "valid_minutes",
        "guests",
        "one_account_per_document",
        "accept_foreign_issuers",
        "accept_old_wallets",
        "hints",
        "wallet_pages",
        "android_app",
    )
    mediators, issuers = _mediators(table), _issuers(table)
    named, sets = table.table("sets"), {}
    for name in named.values:
        sets[name] = tuple(sorted({each[0] for each in named.each(name, lambda code: countries_of([code]))}))
        if name in NAMED_SETS or not re.fullmatch(r"[A-Za-z0-9]{4,32}", name) or not sets[name]:
            raise named.refuse(name, "name a set with 4 to 32 letters and digits, and list its countries.")
    guests, unique = table.get("guests", bool, False), table.get("one_account_per_document", bool, False)
    if unique and (guests or len(mediators) != 1):
        raise table.refuse("one_account_per_document", "this needs exactly one mediator, and no guests.")
    if unique and issuers:
        cause = "a phone's own wallet gives nothing to recognise a document by"
        raise table.refuse("one_account_per_document", f"{cause}. Remove this key, or [[proofs.issuers]].")
    if not (mediators or issuers) and (guests or mode == "proof"):
        raise table.refuse(
            "mediators", "proofs need a mediator. Add one under [[proofs.mediators]], or [[proofs.issuers]]."
        )
    proofs = Proofs(
        mediators=mediators,
        issuers=issuers,
        reader=_reader(table.table("reader")),
        client_metadata=_texts(table.table("client_metadata")),
        require_zero_knowledge=table.get("require_zero_knowledge", bool, False),
        sets=sets,
        valid_seconds=60 * table.number("valid_minutes", 12 * 60, 1, 30 * 24 * 60),
        guests=guests,
        one_account_per_document=unique,
        accept_foreign_issuers=table.get("accept_foreign_issuers", bool, False),
        # A file of release 0.1 lacks the key, and its visitors must not be shut out.
        accept_old_wallets=table.get("accept_old_wallets", bool, True),
        enrolment_facts=enrolment.each("facts", lambda name: read_fact(name, sets).name) or (ANY_DOCUMENT,),
        hints=_texts(table.table("hints")),
        android_app=table.optional("android_app", _download),
        wallet_pages=_wallet_pages(table.table("wallet_pages")),
    )
    if mode == "proof" and not proofs.can_prove([read_fact(name, sets) for name in proofs.enrolment_facts]):
        raise enrolment.refuse("facts", 'without a mediator, only one age can be proved. Write ["age_over_18"].')
    return proofs


def _mediators(table: Table) -> tuple[Mediator, ...]:
    mediators = []
    for each in table.tables("mediators"):
        url = each.only("url", "keys", "credential_keys").optional("url", parse_origin)
        keys = each.each("keys", lambda text: b64(public_key(text).public_bytes_raw()))
        if not keys or (url and url.is_exposed):
            raise each.refuse("keys", "a mediator needs the keys from `lethegate mediator keys`, and an https url.")
        credential_keys = each.each("credential_keys", checked_key)
        if credential_keys and not url:
            raise each.refuse("credential_keys", "wallets get credentials from a mediator's url. Add it.")
        mediators.append(Mediator(str(url) if url else None, keys, credential_keys))
        listed = [other.url for other in mediators for _ in other.credential_keys]
        if listed.count(str(url)) > MAX_KEYS_OF_A_MEDIATOR or len(listed) > MAX_CREDENTIAL_KEYS:
            most = f"{MAX_KEYS_OF_A_MEDIATOR} for a mediator and {MAX_CREDENTIAL_KEYS} in all"
            raise each.refuse("credential_keys", f"wallets refuse a gate with more than {most}. Drop the oldest.")
    return tuple(mediators)


def _issuers(table: Table) -> tuple[Issuer, ...]:
    issuers: dict[str, Issuer] = {}
    for each in table.tables("issuers"):
        name = each.only("name", "roots", "doctypes").get("name", str)
        if name in issuers or not name.strip() or not name.isprintable():
            raise each.refuse("name", "give each issuer a name of its own.")
        if not (roots := each.paths("roots")):
            raise each.refuse("roots", "name the file or folder that holds this issuer's roots.")
        if not (doctypes := each.each("doctypes", _doctype)):
            raise each.refuse("doctypes", f"list what this issuer is trusted for, from {', '.join(NAMESPACES)}.")
        issuers[name] = Issuer(name, roots, frozenset(doctypes))
    return tuple(issuers.values())


def _doctype(text: str) -> str:
    for doctype in NAMESPACES:
        if doctype.lower() == text.strip().lower():
            return doctype
    raise Refusal("bad_config", f"{text[:64]!r} is no doctype that the gate reads. {suggest(text, NAMESPACES)}")


def _reader(table: Table) -> Tls | None:
    certificate, key = table.only("certificate", "key").path("certificate"), table.path("key")
    if certificate and key:
        return Tls(certificate, files.locate(key))
    if certificate or key:
        raise table.refuse("key" if certificate else "certificate", "a reader needs both a certificate and its key.")
    return None


def _download(url: str) -> str:
    origin, target = split_url(url)
    if origin.is_exposed:
        raise Refusal("bad_url", "over plain http, anyone on the way could swap the app. Use https.")
    return f"{origin}{target}"


def _texts(table: Table) -> dict[str, str]:
    return {label: table.get(label, str) for label in table.values}


def _wallet_pages(table: Table) -> dict[str, str]:
    return {label: "".join(map(str, table.parsed(label, split_url))) for label in table.values}
