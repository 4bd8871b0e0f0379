package org.lethegate.app;

import org.lethegate.core.Question;
import org.lethegate.core.Refusal;

/** Who asks, for what, and who else learns something. Nothing is read or sent before the visitor agrees. */
final class ConsentScreen implements Screen {
    private final Flow flow;
    private final Proving proving;
    private final Proving.Proposal proposal;
    private boolean acceptsNarrow;

    ConsentScreen(Flow flow, Proving proving, Proving.Proposal proposal) {
        this.flow = flow;
        this.proving = proving;
        this.proposal = proposal;
    }

    @Override
    public void draw(Page page) {
        Question question = proposal.question();
        boolean isByCredential = proposal.choice().credential().isPresent();
        page.title(R.string.consent_title);
        page.literal(R.style.Heading, question.gate.toString());
        if (!question.app.equals(question.gate.toString())) {
            page.quiet(R.string.consent_app, question.app);
        }
        if (proving.isForAnotherScreen()) {
            page.notice(page.words.of(R.string.consent_other_screen));
        }
        page.facts(question.facts);
        page.text(R.string.consent_site_learns);
        if (!question.acceptsCopyable) {
            page.quiet(R.string.consent_uncopyable);
        } else if (!isByCredential) {
            page.quiet(R.string.consent_copyable);
        }
        proposal.choice().reason().ifPresent(reason -> page.quiet(whyNoCredential(reason)));
        page.text(isByCredential ? R.string.consent_by_credential : R.string.consent_mediator, proposal.mediator());
        if (question.wantsTag) {
            page.notice(page.words.of(R.string.consent_tag));
        }
        if (!proving.isForAnotherScreen()) {
            page.check(R.string.consent_code, proving.wantsCode, now -> proving.wantsCode = now);
        }
        if (question.isNarrow) {
            page.notice(page.words.of(R.string.consent_narrow));
            page.check(R.string.consent_accept_narrow, acceptsNarrow, now -> {
                acceptsNarrow = now;
                flow.display.redraw();
            });
        }
        page.button(isByCredential ? R.string.prove_by_credential : R.string.prove_by_tap, proving::consent)
                .setEnabled(acceptsNarrow || !question.isNarrow);
        page.plainButton(R.string.decline, flow::goHome);
    }

    @Override
    public boolean goBack() {
        flow.goHome();
        return true;
    }

    private static int whyNoCredential(Refusal reason) {
        return switch (reason.code) {
            case "credential_ended" -> R.string.unanswered_ended;
            case "used_up" -> R.string.unanswered_used_up;
            case "unknown_mediator" -> R.string.unanswered_mediator;
            default -> R.string.unanswered_facts;
        };
    }
}
