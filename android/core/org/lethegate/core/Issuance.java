package org.lethegate.core;

import java.util.List;
import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Transport;

/** Getting a credential. The chip is needed to begin, and not to finish. */
public final class Issuance {
    /**
     * What the visitor has agreed to.
     *
     * @param pin from {@link Wallet#fetchPin}, before this mediator saw the document
     * @param facts names, such as age_over_18; or none, for all that hold
     */
    public record Wish(Mediator mediator, Pin pin, List<String> facts) {}

    private final Wallet wallet;
    private final Mediator mediator;
    private final Json opening;
    private final Json applicant;
    private final String attestation;
    private final boolean isUncopyable;

    public Issuance(Wallet wallet, Wish wish, Transport transport, AccessKey key, Progress progress) throws Refusal {
        this.wallet = wallet;
        mediator = wish.mediator;
        wallet.pin(mediator, wish.pin);
        Tap tap = new Tap(transport, key, progress);
        opening = tap.opening();
        isUncopyable = tap.document.isUncopyable();
        Json wanted = new Json()
                .with("key", wish.pin.key())
                .with("day", Credential.today().toString());
        Json applied = Kernel.call("apply", wanted.with("opening", opening).with("wanted", wish.facts), "not_true")
                .object("value");
        applicant = applied.object("applicant");
        progress.reached(Progress.Step.TESTING, 0);
        attestation = mediator.attest(tap, applied.bytes("digest"), applied.bytes("scope"), progress);
    }

    /** Keep the credential. It takes seconds. */
    public Credential finish(Progress progress) throws Refusal {
        Json application = applicant.object("application");
        Json proving = new Json().with("application", application).with("opening", opening);
        String proof = Kernel.call("prove_application", proving, "not_true").text("value");
        progress.requireWanted();
        byte[] reply = mediator.sign(application, attestation, proof);
        Json signed = new Json()
                .with("applicant", applicant)
                .with("mediator", mediator.origin().toString());
        signed.with("reply", reply).with("is_uncopyable", isUncopyable);
        Credential credential = new Credential(
                Kernel.call("accept", signed, "marked_credential").object("value"));
        progress.requireWanted();
        wallet.keep(credential);
        return credential;
    }
}
