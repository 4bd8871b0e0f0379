"""A phone's answer through a running gate, beside what libraries take to verify one: python -m benchmarks.mdocs"""

import statistics
import tempfile
import time
from pathlib import Path

import cbor2

from lethegate.mdoc.requests import Way
from tests.gate.facts.test_mdocs import ask, new_gate
from tests.harness.mdocs import SIGNER, OtherHolder, claim_of, library, proved

PLAIN_ROUNDS, PROOF_ROUNDS = 100, 7


def milliseconds(work, *arguments):
    began = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - began)


def through_gate(asked, response):
    answer = asked.wrap(Way.ISO, response)
    return milliseconds(lambda: asked.post(Way.ISO, answer).raise_for_status())


def report(name, ours, peer, theirs):
    ours, theirs = statistics.median(ours), statistics.median(theirs)
    print(f"{name}: gate {ours:.1f} ms, {peer} {theirs:.1f} ms, ratio {ours / theirs:.2f}")


def main():
    with tempfile.TemporaryDirectory() as folder, new_gate(Path(folder), "http://127.0.0.1:9") as gate:
        pages = (ask(gate) for _ in range(PLAIN_ROUNDS))
        ours = [through_gate(each, SIGNER.issue().present(each.transcript(Way.ISO))) for each in pages]
        report("plain", ours, "@owf/mdoc", OtherHolder(Path(folder)).run("time", None, gate.url, rounds=PLAIN_ROUNDS))
        ours, theirs = [], []
        for _ in range(PROOF_ROUNDS):
            asked, document = ask(gate), SIGNER.issue()
            response = proved(document, transcript := asked.transcript(Way.ISO))
            (shown,), (key, claims) = cbor2.loads(response)["zkDocuments"], claim_of(document)
            moment = cbor2.loads(shown["documentData"].value)["timestamp"]
            bare = library("google-cpp")[1].verify
            theirs.append(milliseconds(bare, key, transcript, claims, moment, shown["proof"], document.doctype))
            ours.append(through_gate(asked, response))
        report("Longfellow", ours, "the library's bare call", theirs)


if __name__ == "__main__":
    main()
