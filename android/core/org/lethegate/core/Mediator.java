package org.lethegate.core;

import org.lethegate.core.net.Network;
import org.lethegate.core.net.Origin;

/** A mediator's routes. Each call has a connection of its own. */
public record Mediator(Origin origin, Network network) {
    /** As people type an address: "https://" may be left out. */
    public static Mediator at(String typed, Network network) throws Refusal {
        String address = typed.contains("://") ? typed.trim() : "https://" + typed.trim();
        return new Mediator(Origin.parse(address, "bad_address").requirePrivate(), network);
    }

    Pin.Offer offer() throws Refusal {
        return Pin.Offer.read(Json.parse(network.get(origin, "/v1/keys"), "not_a_gate"));
    }

    /** It tests the chip, and gets no DG1. Return its attestation. */
    String attest(Tap tap, byte[] challenge, byte[] scope, Progress progress) throws Refusal {
        Json shown =
                new Json().with("nonce", tap.nonce).with("challenge", challenge).with("scope", scope);
        tap.document.publicFiles().forEach(shown::with);
        Json test = network.post(origin, "/v1/begin", shown);
        progress.requireWanted();
        Json answer = Relay.pass(test, tap.document, tap.chip.genuineness()).with("state", test.text("state"));
        return network.post(origin, "/v1/attest", answer).textIfAny("attestation");
    }

    byte[] sign(Json application, String attestation, String proof) throws Refusal {
        Json body = new Json()
                .with("application", application)
                .with("attestation", attestation)
                .with("proof", proof);
        return network.post(origin, "/v1/credential", body).bytes("signature");
    }
}
