"""Ordering one certificate (RFC 8555, section 7.4), with certbot's library."""

import contextlib
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import requests
from acme import challenges, errors, messages
from acme.client import ClientNetwork, ClientV2
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from josepy.errors import Error as JoseError
from josepy.jwa import ES256
from josepy.jwk import JWK, JWKEC

from lethegate.base.encoding import printable
from lethegate.ca.authority import chain_pem
from lethegate.ca.formats import read_certificates
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Acme
from lethegate.errors import Refusal
from lethegate.folder.acme import names_of

ORDER_SECONDS = 180
MAX_CAUSE_CHARS = 600


def order_certificate(
    settings: Acme, account: ec.EllipticCurvePrivateKey, key: ec.EllipticCurvePrivateKey, answers: dict[bytes, bytes]
) -> list[x509.Certificate]:
    """While the CA checks, `answers` holds what port 80 must say, by path."""
    request = x509.CertificateSigningRequestBuilder(x509.Name([])).add_extension(names_of(settings.hosts), False)
    signed = request.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    try:
        with _client(settings, signer := JWKEC(key=account)) as client:
            order = client.new_order(signed)
            for authorization in order.authorizations:
                if authorization.body.status == messages.STATUS_PENDING:
                    challenge = _http_challenge(authorization)
                    response, text = challenge.chall.response_and_validation(signer)
                    answers[challenge.chall.path.encode()] = text.encode()
                    client.answer_challenge(challenge, response)
            deadline = datetime.now() + timedelta(seconds=ORDER_SECONDS)  # noqa: DTZ005 - the library's clock is naive
            chain = read_certificates(
                client.poll_and_finalize(order, deadline).fullchain_pem.encode(), "The CA's answer"
            )
    except (errors.Error, JoseError, OSError, ValueError, KeyError) as error:
        raise Refusal("acme", printable(_cause(error, settings))[:MAX_CAUSE_CHARS]) from None
    finally:
        answers.clear()
    if chain[0].public_key() != key.public_key():
        raise Refusal("acme", "The CA sent a certificate for another key.")
    return chain


@contextlib.contextmanager
def _client(settings: Acme, account: JWK) -> Iterator[ClientV2]:
    with tempfile.NamedTemporaryFile("w") as authorities:
        trusted: Any = True
        if settings.directory_ca:  # requests takes only the path of clean PEM.
            print(chain_pem(load_certificates(settings.directory_ca)), file=authorities, flush=True)
            trusted = authorities.name
        network = ClientNetwork(account, alg=ES256, verify_ssl=trusted, user_agent="lethegate")
        client = ClientV2(ClientV2.get_directory(settings.directory, network), network)
        try:
            client.new_account(messages.NewRegistration.from_data(email=settings.email, terms_of_service_agreed=True))
        except errors.ConflictError as known:
            network.account = messages.RegistrationResource(uri=known.location, body=messages.Registration())
        yield client


def _http_challenge(authorization: messages.AuthorizationResource) -> Any:
    for each in authorization.body.challenges:
        if isinstance(each.chall, challenges.HTTP01):
            return each
    raise Refusal("acme", "The CA offers no http-01 challenge. Use another, or give a certificate under [tls].")


def _cause(error: Exception, settings: Acme) -> str:
    if isinstance(error, errors.ValidationError):
        body = error.failed_authzrs[0].body
        detail = next(each.error.detail for each in body.challenges if each.error)
        return (
            f"The CA could not reach {body.identifier.value}. Point that name here, and open port 80. It says: {detail}"
        )
    if isinstance(error, messages.Error | errors.IssuanceError):
        return f"The CA refused: {(error if isinstance(error, messages.Error) else error.error).detail}"
    if isinstance(error, requests.exceptions.SSLError):
        return f"The TLS certificate of {settings.directory} is not trusted. See acme.directory_ca."
    return (
        f"{settings.directory} does not answer as an ACME service ({type(error).__name__}). Check it, and the network."
    )
