"""The pretend phone's age verification app. It follows the page's `av://` link, as the EU's app does."""

import html
import json
import re
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from cryptography.hazmat.primitives.asymmetric import ec

from lethegate.base import files
from lethegate.base.origins import split_url
from lethegate.errors import Refusal
from lethegate.mdoc import transcripts
from lethegate.mdoc.pretend import PretendIssuer, wrap
from lethegate.mdoc.requests import Way
from lethegate.wallet import network

AGES = {"adult": 34, "minor": 12}

_ROOT, _SIGNER, _SIGNER_KEY = "age-root.der", "age-signer.der", "age-signer.key"


def create_issuer(folder: Path) -> None:
    issuer = PretendIssuer.create(datetime.now(UTC))
    files.write(folder / _ROOT, issuer.root)
    files.write(folder / _SIGNER, issuer.signer)
    files.write(folder / _SIGNER_KEY, issuer.signer_key.private_numbers().private_value.to_bytes(32))


def answer(proof_link: str, holder: str, folder: Path) -> str:
    """Return where the gate sends the visitor next."""
    asked = _request_on(proof_link)
    key = ec.derive_private_key(int.from_bytes(files.read_bytes(folder / _SIGNER_KEY)), ec.SECP256R1())
    issuer = PretendIssuer(files.read_bytes(folder / _ROOT), files.read_bytes(folder / _SIGNER), key)
    element = json.loads(asked["dcql_query"])["credentials"][0]["claims"][0]["path"][1]
    # A new attestation for each showing, as the EU's app takes one from its batch.
    document = issuer.issue({element: AGES[holder] >= int(element[-2:])}, datetime.now(UTC))
    transcript = transcripts.for_openid_by_link(asked["client_id"], asked["nonce"], None, asked["response_uri"])
    form = {
        "state": asked["state"],
        "vp_token": wrap(document.present(transcript), Way.LINK, transcript, None).decode(),
    }
    origin, target = split_url(asked["response_uri"])
    with network.web(origin, None) as gate:
        headers = [("Content-Type", "application/x-www-form-urlencoded")]
        return str(gate.request("POST", target, headers, urlencode(form).encode()).json()["redirect_uri"])


def _request_on(proof_link: str) -> dict[str, str]:
    origin, target = split_url(proof_link)
    with network.web(origin, None) as gate:
        page = b"".join(gate.request("GET", target, [("Accept", "text/html")]).body).decode()
    if not (link := re.search(r'href="av://\?([^"]+)"', page)):
        raise Refusal("not_offered", "This app proves one age and nothing else. Use a passport for this request.")
    return dict(parse_qsl(html.unescape(link[1])))
