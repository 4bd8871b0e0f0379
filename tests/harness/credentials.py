"""Credentials, from a running mediator or signed on the spot."""

import json
import os
from dataclasses import replace
from datetime import UTC, datetime

from lethegate import _kernel
from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import parse_origin
from lethegate.credentials import applications, showings
from lethegate.eid import AccessKey, parse_mrz
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.errors import Refusal
from lethegate.proofs.question import Mediator
from lethegate.wallet import credentials, proving
from tests.harness.gates import web
from tests.harness.proving import question

SEED, URL = os.urandom(32), "https://mediator.example"
KEY = _kernel.credential_key(SEED)


def tapped(document):
    known = proving.Remembered(AccessKey.from_mrz(parse_mrz(document.description.zone)))
    return proving.Tap(VirtualChip(document), known, datetime.now(UTC).date(), lambda *_: None)


def obtained(mediator, document, *facts, tap=lambda mediate: mediate):
    origin, key = parse_origin(mediator.url), unb64(next(iter(mediator.keys.credential_keys)), "")
    wanted = [applications.certifiable(name) for name in facts]
    return credentials.obtain(tapped(document), origin, key, tap(proving.mediator_at(origin, None)), wanted)


def applicant(document, *facts, day="2030-06-15", key=KEY):
    return _kernel.Applicant(key, day, document.document.files["DG1"], document.description.country, 2, list(facts))


def signed(document, *facts, day="2030-06-15", uncopyable=True, seed=SEED, url=URL):
    """With no tap and no proof."""
    asking = applicant(document, *facts, day=day, key=_kernel.credential_key(seed))
    return asking.accept(url, asking.application.sign(seed, uncopyable), uncopyable)


def signed_by(mediator, document, *facts, **options):
    ((_, seed),) = mediator.keys.credential_keys.values()
    options.setdefault("day", str(datetime.now(UTC).date()))
    return signed(document, *facts, seed=seed, url=mediator.url, **options)


def asked(*facts, **options):
    return replace(question(*facts, **options), mediators=(Mediator(URL, (), (b64(KEY),)),))


def edited(held, **fields):
    """What a wallet that skips its own checks could make of a credential or an application."""
    return type(held)(json.dumps(json.loads(held.to_json()) | fields))


def showing_for(link, credential):
    return {"showing": b64(showings.show(credential, proving.fetch_question(link, None)))}


def result_by_credential(link, credential):
    receipt = web().post(link, json=showing_for(link, credential)).json()["receipt"]
    return f"{link.partition('/.lethegate')[0]}/.lethegate/proved?receipt={receipt}"


def code_of(work, *arguments, **options):
    try:
        work(*arguments, **options)
    except Refusal as refusal:
        return refusal.code
    return None
