package org.lethegate.app;

import android.nfc.Tag;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.lethegate.core.Progress;
import org.lethegate.core.Refusal;
import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Transport;

/** Between the document's screen and the tap, until the chip has done its part. Nothing that was typed is lost. */
final class Tapping<T> {
    interface Job<T> {
        T run(Transport chip, AccessKey key, Progress progress) throws Refusal;
    }

    private static final Set<String> TYPE_AGAIN = Set.of("wrong_access_key", "needs_mrz", "bad_number", "bad_can");
    private static final Set<String> TAP_AGAIN =
            Set.of("card_lifted", "secure_messaging", "unprotected_reply", "not_a_passport", "chip_refused");
    private static final Set<String> NEEDS_ANOTHER_DOCUMENT = Set.of("not_true", "copyable_document");

    private final Flow flow;
    private final Job<T> job;
    private final Consumer<T> then;
    private final Runnable back;

    Tapping(Flow flow, Job<T> job, Consumer<T> then, Runnable back) {
        this.flow = flow;
        this.job = job;
        this.then = then;
        this.back = back;
    }

    void askForDocument() {
        flow.show(new DocumentScreen(flow, Optional.empty(), this::askForTap, back));
    }

    private void askForTap() {
        try {
            flow.typed.key();
        } catch (Refusal mistyped) {
            flow.show(new DocumentScreen(flow, Optional.of(mistyped), this::askForTap, back));
            return;
        }
        showTap(Optional.empty());
        flow.display.lookForChip();
    }

    private void showTap(Optional<Refusal> last) {
        flow.show(new TapScreen(flow, last, this::read, this::askForDocument));
    }

    private void read(Tag tag, Work.Watcher watcher) {
        Typed typed = flow.typed;
        flow.work.start(
                progress -> {
                    try (NfcLink chip = new NfcLink(tag)) {
                        return job.run(chip, typed.key(), progress);
                    }
                },
                watcher,
                then,
                this::explain);
    }

    private void explain(Refusal refusal) {
        String code = refusal.isRemote ? "" : refusal.code;
        if (TYPE_AGAIN.contains(code)) {
            flow.show(new DocumentScreen(flow, Optional.of(refusal), this::askForTap, back));
        } else if (TAP_AGAIN.contains(code)) {
            showTap(Optional.of(refusal));
        } else if (NEEDS_ANOTHER_DOCUMENT.contains(code)) {
            flow.show(new ProblemScreen(
                    flow, refusal, this::askForDocument, R.string.another_document, Optional.of(this::askForDocument)));
        } else {
            flow.show(new ProblemScreen(
                    flow, refusal, this::askForTap, R.string.try_again, Optional.of(this::askForDocument)));
        }
    }
}
