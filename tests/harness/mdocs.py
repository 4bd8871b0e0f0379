"""Issuers and wallets that can break each rule, and the wallet that we did not write."""

import base64
import functools
import hashlib
import html
import json
import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import cbor2
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from lethegate.config.issuers import installed_circuits
from lethegate.mdoc import cose, transcripts
from lethegate.mdoc.doctypes import AGE_ATTESTATION, NAMESPACES
from lethegate.mdoc.pretend import PretendIssuer, wrap
from lethegate.mdoc.requests import Way
from lethegate.mdoc.trust import LICENCE_SIGNER
from tests.harness.gates import ROOT, need, web
from tests.harness.visitors import key_pem, unb64

NOW, DAY = datetime.now(UTC).replace(microsecond=0), timedelta(days=1)
ADULT = {"age_over_18": True}


def new_key():
    return ec.generate_private_key(ec.SECP256R1())


@dataclass(frozen=True)
class Certified:
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey

    @property
    def der(self):
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    def issue(self, elements=ADULT, at=NOW, doctype=AGE_ATTESTATION):
        return PretendIssuer(b"", self.der, self.key).issue(elements, at, doctype)

    def revoke(self, *others, due=NOW + DAY):
        builder = x509.CertificateRevocationListBuilder(self.certificate.subject, NOW - 9 * DAY, due)
        for each in others:
            builder = builder.add_revoked_certificate(
                x509.RevokedCertificateBuilder(each.certificate.serial_number, NOW - DAY).build()
            )
        return builder.sign(self.key, hashes.SHA256()).public_bytes(Encoding.DER)


def certify(name, by=None, *, is_authority=None, below=None, purpose=LICENCE_SIGNER, days=(-400, 400), country="DE"):
    """Without `by`, a root."""
    key, subject = new_key(), x509.Name.from_rfc4514_string(f"CN={name},C={country}")
    issuer = by.certificate.subject if by else subject
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), *(NOW + each * DAY for each in days)
    )
    if is_authority or not by:
        builder = builder.add_extension(x509.BasicConstraints(True, below), True)
    elif purpose:
        builder = builder.add_extension(x509.ExtendedKeyUsage([x509.ObjectIdentifier(purpose)]), True)
    return Certified(builder.sign(by.key if by else key, hashes.SHA256()), key)


AUTHORITY = certify("Authority")
SIGNER, STOLEN = certify("Signer", AUTHORITY), certify("Stolen", AUTHORITY)


def issuer_config(folder, *doctypes):
    (folder / "roots.der").write_bytes(AUTHORITY.der + AUTHORITY.revoke(STOLEN))
    return f'[[proofs.issuers]]\nname = "eu"\nroots = "{folder}/roots.der"\ndoctypes = {list(doctypes or NAMESPACES)}\n'


def resigned(document, signer=SIGNER, chain=None, change=lambda _: None):
    """With its security object changed, or under another chain."""
    body = cbor2.loads(cbor2.loads(document.issuer_signed["issuerAuth"][2]).value)
    change(body)
    signed = cose.sign(
        signer.key, cbor2.dumps(cbor2.CBORTag(24, cbor2.dumps(body))), chain or [signer.der], detached=False
    )
    return replace(document, issuer_signed={**document.issuer_signed, "issuerAuth": signed})


def edited(response, change):
    """`change` gets the first document, or what the first proof shows."""
    value = cbor2.loads(response)
    if proofs := value.get("zkDocuments"):
        change(shown := cbor2.loads(proofs[0]["documentData"].value))
        proofs[0]["documentData"] = cbor2.CBORTag(24, cbor2.dumps(shown))
    else:
        change(value["documents"][0])
    return cbor2.dumps(value)


@functools.cache
def library(backend, version=7):
    from pylongfellow import Pylongfellow

    circuit, data = next(each for each in installed_circuits() if each[0].version == version)
    (loaded := Pylongfellow(backend=backend)).load_circuit(data, version, 1)
    return circuit, loaded


def claim_of(document, signer=SIGNER):
    from pylongfellow import mdoc

    point, (namespace,) = signer.certificate.public_key().public_numbers(), document.issuer_signed["nameSpaces"]
    return mdoc.PublicKey(point.x, point.y), [mdoc.RequestedAttribute(namespace, "age_over_18", b"\xf5")]


def proved(document, transcript, at=None, backend="google-cpp"):
    """A device response with a fresh Longfellow proof of age_over_18."""
    (circuit, prover), (key, claims), at = (
        library(backend),
        claim_of(document),
        at or datetime.now(UTC).replace(microsecond=0),
    )
    shown = {
        "docType": document.doctype,
        "zkSystemId": circuit.id,
        "timestamp": at,
        "msoX5chain": SIGNER.der,
        "issuerSigned": {claims[0].namespace: [{"elementIdentifier": "age_over_18", "elementValue": True}]},
    }
    proof = {
        "proof": prover.prove(document.present(transcript), key, transcript, claims, at),
        "documentData": cbor2.CBORTag(24, cbor2.dumps(shown)),
    }
    return cbor2.dumps({"version": "1.0", "status": 0, "zkDocuments": [proof]})


class Asked:
    """A proof page, as a wallet and the page's script see it."""

    def __init__(self, browser, page):
        self.browser, self.page, self.origin = browser, page, str(page.url.join("/")).rstrip("/")
        requests, self.action = map(
            html.unescape, re.search(r'data-requests="([^"]+)" data-action="([^"]+)"', page.text).groups()
        )
        self.iso, self.openid = (each["data"] for each in json.loads(requests))
        link = re.search(r'href="(av://[^"]+)"', page.text)
        self.link = link and dict(page.url.join("?" + html.unescape(link[1]).partition("?")[2]).params)

    def transcript(self, way, origin=None):
        origin = origin or self.origin
        if way is Way.ISO:
            return transcripts.for_iso_in_browser(self.iso["encryptionInfo"], origin)
        if way is Way.LINK:
            uri = self.link["response_uri"].replace(self.origin, origin)
            return transcripts.for_openid_by_link(f"redirect_uri:{uri}", self.link["nonce"], None, uri)
        key = self.openid["client_metadata"]["jwks"]["keys"][0]
        members = json.dumps({name: key[name] for name in ("crv", "kty", "x", "y")}, separators=(",", ":"))
        return transcripts.for_openid_in_browser(
            origin, self.openid["nonce"], hashlib.sha256(members.encode()).digest()
        )

    @property
    def recipient(self):
        key = cbor2.loads(unb64(self.iso["encryptionInfo"]))[1]["recipientPublicKey"]
        return ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), b"\4" + key[-2] + key[-3])

    def wrap(self, way, response):
        return wrap(response, way, self.transcript(way), self.recipient)

    def post(self, way, answer, browser=None):
        if way is Way.LINK:
            return web().post(
                self.link["response_uri"], data={"state": self.link["state"], "vp_token": answer.decode()}
            )
        return (browser or self.browser).post(
            f"{self.origin}{self.action}&protocol={way.value}", content=answer, headers={"accept": "*/*"}
        )

    def present(self, way, document):
        return self.post(way, self.wrap(way, document.present(self.transcript(way))))


def ask_as_guest(url):
    browser = web(html=True)
    page = browser.get(url)
    offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', page.text)[1]
    return Asked(browser, browser.get(page.url.join(html.unescape(offer))))


class OtherHolder:
    def __init__(self, folder):
        self.folder = shutil.copytree(
            ROOT / "tests/peers/mdoc", folder / "holder", ignore=shutil.ignore_patterns("node_modules")
        )
        subprocess.run([need("npm"), "ci", "--silent", "--no-audit", "--ignore-scripts"], cwd=self.folder, check=True)

    def run(self, protocol, data, origin, doctype=AGE_ATTESTATION, **more):
        order = {
            "protocol": protocol,
            "data": data,
            "origin": origin,
            "doctype": doctype,
            "namespace": NAMESPACES[doctype],
        }
        order |= {"signer": SIGNER.der, "root": AUTHORITY.der, "signerKey": key_pem(SIGNER.key).decode(), **more}
        text = json.dumps(order, default=lambda der: base64.b64encode(der).decode())
        done = subprocess.run([need("node"), "holder.js"], cwd=self.folder, input=text, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)


def vical():
    body = {
        "version": "1.0",
        "nextUpdate": NOW + DAY,
        "certificateInfos": [{"certificate": AUTHORITY.der, "docType": ["org.iso.18013.5.1.mDL"]}],
    }
    return cbor2.dumps(cose.sign(SIGNER.key, cbor2.dumps(body), [SIGNER.der], detached=False))


def trusted_list(kind="http://example.org/age/service-type/paa", due=NOW + DAY):
    """One service in force. Every other place that can hold a certificate holds the stolen one."""

    def identity(holder):
        return f"<ServiceDigitalIdentity><DigitalId><X509Certificate>{base64.encodebytes(holder.der).decode()}</X509Certificate></DigitalId></ServiceDigitalIdentity>"

    def service(holder, status):
        facts = f"<ServiceTypeIdentifier>{kind}</ServiceTypeIdentifier>{identity(holder)}<ServiceStatus>http://uri.etsi.org/TrstSvc/TrustedList/Svcstatus/{status}</ServiceStatus>"
        return f"<TSPService><ServiceInformation>{facts}</ServiceInformation><ServiceHistory><ServiceHistoryInstance>{identity(STOLEN)}</ServiceHistoryInstance></ServiceHistory></TSPService>"

    return f"""<?xml version="1.0" encoding="UTF-8"?>
<TrustServiceStatusList xmlns="http://uri.etsi.org/02231/v2#">
<SchemeInformation><PointersToOtherTSL><OtherTSLPointer>{identity(STOLEN)}</OtherTSLPointer></PointersToOtherTSL>
<NextUpdate><dateTime>{due:%Y-%m-%dT%H:%M:%SZ}</dateTime></NextUpdate></SchemeInformation>
<TrustServiceProviderList><TrustServiceProvider><TSPServices>{service(AUTHORITY, "granted")}{service(STOLEN, "withdrawn")}</TSPServices></TrustServiceProvider></TrustServiceProviderList>
<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyInfo><X509Data>{identity(STOLEN)}</X509Data></KeyInfo></Signature>
</TrustServiceStatusList>"""
