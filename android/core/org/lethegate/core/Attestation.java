package org.lethegate.core;

import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.crypto.params.Ed25519PublicKeyParameters;
import org.bouncycastle.crypto.signers.Ed25519Signer;

/** The mediator's word. Only one that says what the gate asked, and no more, is worth showing it. */
final class Attestation {
    private static final String UNREADABLE = "bad_attestation";
    private static final Pattern FORM = Pattern.compile("lga1\\.([A-Za-z0-9_-]{1,2000})\\.([A-Za-z0-9_-]{86})");
    private static final byte[] LABEL = "lethegate/v1/attestation\0".getBytes(StandardCharsets.US_ASCII);
    private static final int TAG_BYTES = 32;

    private Attestation() {}

    static void check(String token, Question question, byte[] blinded, byte[] commitment) throws Refusal {
        // 1. The signature.
        Matcher parts = FORM.matcher(token);
        if (!parts.matches()) {
            throw new Refusal(UNREADABLE);
        }
        byte[] body = Json.fromBase64(parts.group(1), UNREADABLE);
        byte[] signature = Json.fromBase64(parts.group(2), UNREADABLE);
        if (question.attestationKeys.stream().noneMatch(key -> isSignedBy(key, body, signature))) {
            throw new Refusal("unknown_mediator");
        }
        // 2. It is for this request, and recent.
        Json attested = Json.parse(new String(body, StandardCharsets.UTF_8), UNREADABLE);
        if (!Arrays.equals(attested.bytes("challenge"), blinded)) {
            throw new Refusal("another_challenge");
        }
        if (Instant.now().getEpochSecond() >= attested.number("expires")) {
            throw new Refusal("stale_attestation");
        }
        // 3. It says enough, and no more.
        String assurance = attested.textIfAny("assurance");
        if (!assurance.equals("present") && !(assurance.equals("copyable") && question.acceptsCopyable)) {
            throw new Refusal("copyable_document");
        }
        boolean hasTagAsAsked = attested.bytes("tag").length == (question.wantsTag ? TAG_BYTES : 0);
        if (!hasTagAsAsked || !Arrays.equals(attested.bytes("scope"), question.scope)) {
            throw new Refusal("wrong_tag");
        }
        // 4. It is about this document.
        if (!Arrays.equals(attested.bytes("commitment"), commitment)) {
            throw new Refusal(UNREADABLE);
        }
    }

    private static boolean isSignedBy(String key, byte[] body, byte[] signature) {
        Ed25519Signer verifier = new Ed25519Signer();
        try {
            verifier.init(false, new Ed25519PublicKeyParameters(Json.fromBase64(key, UNREADABLE)));
        } catch (Refusal | IllegalArgumentException noKey) {
            return false;
        }
        verifier.update(LABEL, 0, LABEL.length);
        verifier.update(body, 0, body.length);
        return verifier.verifySignature(signature);
    }
}
