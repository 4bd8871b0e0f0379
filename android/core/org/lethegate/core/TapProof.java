package org.lethegate.core;

import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Transport;

/** A proof from the document itself. The chip is needed to make one of these, and not to finish it. */
public final class TapProof {
    private static final int BLINDING_BYTES = 32;

    private final Json statement;
    private final String attestation;
    private final byte[] blinding = Tap.random(BLINDING_BYTES);

    public TapProof(Question question, Mediator mediator, Transport transport, AccessKey key, Progress progress)
            throws Refusal {
        // 1. The document, and whether it answers at all.
        Tap tap = new Tap(transport, key, progress);
        statement = question.arguments().with("circuit", question.circuit).with("opening", tap.opening());
        byte[] commitment = Kernel.call("require_met", statement, "not_true").bytes("value");
        if (!tap.document.isUncopyable() && !question.acceptsCopyable) {
            throw new Refusal("copyable_document");
        }
        // 2. The mediator. It gets nothing from which to read the gate's name.
        progress.reached(Progress.Step.TESTING, 0);
        byte[] blinded = Kernel.call("blind", question.arguments().with("blinding", blinding), "fault")
                .bytes("value");
        attestation = mediator.attest(tap, blinded, question.scope, progress);
        Attestation.check(attestation, question, blinded, commitment);
    }

    /** Return what the gate is to be sent. It takes seconds. */
    public Json finish() throws Refusal {
        String proof = Kernel.call("prove", statement, "not_true").text("value");
        return new Json()
                .with("attestation", attestation)
                .with("blinding", blinding)
                .with("proof", proof);
    }
}
