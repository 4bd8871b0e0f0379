package org.lethegate.core;

import java.security.SecureRandom;
import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Document;
import org.lethegate.core.chip.OpenChip;
import org.lethegate.core.chip.SecurityObject;
import org.lethegate.core.chip.Transport;

/** A document on the phone, opened and read. */
final class Tap {
    private static final int NONCE_BYTES = 20;

    final OpenChip chip;
    final Document document;
    final byte[] nonce = random(NONCE_BYTES);

    Tap(Transport transport, AccessKey key, Progress progress) throws Refusal {
        progress.reached(Progress.Step.OPENING, 0);
        chip = new OpenChip(transport, key);
        document = chip.read(progress);
    }

    static byte[] random(int count) {
        byte[] drawn = new byte[count];
        new SecureRandom().nextBytes(drawn);
        return drawn;
    }

    /** What only the wallet knows, for the kernel. */
    Json opening() {
        SecurityObject signed = document.securityObject();
        return new Json()
                .with("dg1", document.dg1())
                .with("dg1_hash", signed.hashOf(1))
                .with("hash", signed.hashNumber)
                .with("signer", signed.country)
                .with("nonce", nonce);
    }
}
