"""Asking for a proof, and verifying it. `receipts` then puts the result to use."""

import secrets
import time
from datetime import date
from typing import Any
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.encoding import load_json, unb64
from lethegate.base.origins import OWN_PATHS
from lethegate.config.targets import read_target
from lethegate.errors import Refusal
from lethegate.gate.access.admission import Attempt, admit
from lethegate.gate.node import Node
from lethegate.gate.signin.tickets import onward
from lethegate.gate.web.pages import ProofWanted, data, page, redirect
from lethegate.gate.web.requests import Call
from lethegate.proofs import attestation, statement
from lethegate.proofs.facts import read_fact
from lethegate.proofs.question import CIRCUIT, FIRST_CIRCUIT, Question

# Time to find the passport, and to read it over a slow link.
REQUEST_SECONDS = 900
RECEIPT_SECONDS = 300
MAX_BODY_BYTES = statement.MAX_PROOF_BYTES * 4 // 3 + 4096

REQUEST_PATH = f"{OWN_PATHS}proof"


def question_of(node: Node, request: dict[str, Any]) -> Question:
    """Every part comes from the gate's own seal and settings; nothing from the wallet."""
    settings = node.config.proofs
    return Question(
        node.sites.gate.url,
        request["app"],
        bytes.fromhex(request["challenge"]),
        date.fromisoformat(request["today"]),
        tuple(read_fact(name, settings.sets) for name in request["facts"]),
        settings.mediators,
        request["copyable"],
        settings.accept_foreign_issuers,
        settings.one_account_per_document,
        (FIRST_CIRCUIT, CIRCUIT) if settings.accept_old_wallets else (CIRCUIT,),
    )


async def ask(call: Call) -> Response:
    node, by_token = call.node, call.has_token
    if not by_token:
        call.require_gate_host()
    if by_token and "app" in call.query:
        asked = node.seals.ask.open(await _ask_of(call, call.query["app"]), time.time())
    elif "ask" in call.query:
        asked = node.seals.ask.open(call.query["ask"], time.time())
    elif node.config.enrolment == "proof":
        asked = {"purpose": "enrol", "app": "a new account", "choices": [[node.config.proofs.enrolment_facts, False]]}
    else:
        raise Refusal("not_found", "No proof was asked for. Open the page that needs one.", 404)
    choices, after = asked["choices"], call.destination(call.query.get("next"))[1]
    chosen = next((n for n in range(len(choices)) if str(n) == call.query.get("choice")), 0)
    if by_token and asked["purpose"] != "session":
        raise Refusal("browser_required", "A guest's visit or an enrolment begins in a browser. Open the page.", 403)
    visitor = await (call.token_holder(asked["app"]) if by_token else call.visitor_if_any())
    if asked["purpose"] == "session" and visitor is None:
        return redirect(f"{OWN_PATHS}sign-in", next=after)
    if (
        visitor
        and not by_token
        and any(set(facts) <= node.proved(visitor.session, copyable) for facts, copyable in choices)
    ):
        return redirect(onward(call, after))  # The app's host has an older copy of this session.
    request = {
        "purpose": asked["purpose"],
        "app": asked["app"],
        "facts": choices[chosen][0],
        "copyable": choices[chosen][1],
        "challenge": secrets.token_hex(32),
        "today": node.environment.now()["date"],
        "mark": None if by_token else call.browser_mark,
        "session": visitor.session.id.hex() if visitor and asked["purpose"] == "session" else None,
        "next": after,
    }
    link = (
        f"{node.sites.gate.url}{REQUEST_PATH}?r={node.seals.request.close(request, int(time.time()) + REQUEST_SECONDS)}"
    )
    if by_token:
        return data({"link": link})
    others = {
        f"?{urlencode({**call.query, 'choice': n})}": [read_fact(name, node.config.proofs.sets).words for name in facts]
        for n, (facts, _) in enumerate(choices)
        if n != chosen
    }
    return page(
        "prove.html", question=question_of(node, request), link=link, others=others, hints=node.config.proofs.hints
    )


async def _ask_of(call: Call, url: str) -> str:
    """What the gate would ask of this token's holder, if they read this address."""
    await call.token_holder(url)
    site, target = call.node.sites.by_url(url)
    if site.app:
        path, _, query = target.encode().partition(b"?")
        peer, wanted = call.request.scope["client"][0], read_target(site.app, path, query)
        try:
            await admit(call.node, Attempt(site, site.app, "GET", wanted, call.headers, peer, site.origin.scheme))
        except ProofWanted as refusal:
            return refusal.ask
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
    raise Refusal("no_proof_needed", "No proof would change this address's answer. Try `lethegate fetch`.")


def _request(call: Call) -> dict[str, Any]:
    return call.node.seals.request.open(call.query.get("r"), time.time())


async def show_question(call: Call) -> Response:
    return data(question_of(call.node, _request(call)).to_json())


async def verify(call: Call) -> Response:
    node, request = call.node, _request(call)
    question, body = question_of(node, request), load_json(await call.body(MAX_BODY_BYTES), "The body")
    # The cheap checks come first: only someone with a real chip can make the gate verify a proof.
    attested = attestation.check(
        body.get("attestation"), question, unb64(body.get("blinding"), "The blinding"), time.time()
    )
    if not body.get("proof"):
        raise Refusal(
            "missing_proof", "An attestation alone proves nothing about its document. Send the proof too.", 403
        )
    proof = unb64(body["proof"], "The proof")
    node.limits.proofs_by_request.check(question.challenge)
    node.limits.proofs_by_request.count(question.challenge)
    await node.verifications.run(lambda: statement.verify(question, attested.commitment, proof))
    receipt = request | {
        "digest": attestation.transcript_digest(body["attestation"], proof).hex(),
        "copyable": attested.assurance != attestation.PRESENT,
        "document": (attested.tag and node.names.document(attested.tag).hex()) or None,
    }
    return data({"receipt": node.seals.receipt.close(receipt, int(time.time()) + RECEIPT_SECONDS)})
