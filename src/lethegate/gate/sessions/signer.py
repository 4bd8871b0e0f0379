"""Signing JWTs with the keyring's keys, which may be rotated while the gate runs."""

import json
import time
from typing import Any

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, KeySet, RSAKey

from lethegate.base.encoding import dump_json
from lethegate.errors import Refusal
from lethegate.folder.keyring import SigningKeys


class Signer:
    """ES256 signs assertions and RS256 signs OIDC tokens, so neither can pass for the other."""

    def __init__(self, issuer: str, generations: tuple[SigningKeys, ...]) -> None:
        self._issuer = issuer
        self.use(generations)

    def use(self, generations: tuple[SigningKeys, ...]) -> None:
        keys: list[tuple[int, ECKey | RSAKey]] = []
        for each in generations:
            keys.append((each.starts, ECKey.import_key(each.ec_pem, {"alg": "ES256", "use": "sig"})))
            keys.append((each.starts, RSAKey.import_key(each.rsa_pem, {"alg": "RS256", "use": "sig"})))
        self._set = KeySet([key for _, key in keys])
        self._keys = keys

    def key_set(self) -> dict[str, Any]:
        return {"keys": [key.as_dict(private=False) for _, key in self._keys]}

    def sign(self, algorithm: str, kind: str, claims: dict[str, Any]) -> str:
        suitable = [(starts, key) for starts, key in self._keys if key.alg == algorithm]
        key = next((key for starts, key in suitable if starts <= time.time()), suitable[-1][1])
        header = {"alg": algorithm, "typ": kind, "kid": key.kid}
        return jws.serialize_compact(header, dump_json({**claims, "iss": self._issuer}), key)

    def verify(self, token: str, kind: str) -> dict[str, Any]:
        """The claims of an OIDC token that this gate signed. Its expiry is the caller's to check."""
        try:
            signed = jws.deserialize_compact(token, self._set, ["RS256"])
            if signed.protected.get("typ") == kind:
                return dict(json.loads(signed.payload))
        except (JoseError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            pass
        raise Refusal("invalid_token", "This gate did not issue that token.", 401)
