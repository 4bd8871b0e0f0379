package org.lethegate.app;

import java.util.List;
import java.util.Optional;
import org.lethegate.core.Issuance;
import org.lethegate.core.Json;
import org.lethegate.core.Mediator;
import org.lethegate.core.Outcome;
import org.lethegate.core.Pin;
import org.lethegate.core.Progress;
import org.lethegate.core.ProofLink;
import org.lethegate.core.Question;
import org.lethegate.core.Refusal;
import org.lethegate.core.TapProof;
import org.lethegate.core.Wallet;
import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Transport;
import org.lethegate.core.net.Network;

/** From a link to its result: the question, consent, a credential or a tap, and the way back. */
final class Proving {
    /**
     * What the visitor is asked to agree to.
     *
     * @param mediator the one that a tap goes to, or that signed the credential
     */
    record Proposal(Question question, Wallet.Choice choice, String mediator, boolean hasProxy) {}

    private final Flow flow;
    private final String text;
    private ProofLink link;
    private Proposal proposal;
    /** A credential that would save the next tap. Its key was fetched before the mediator saw the document. */
    private Optional<Issuance.Wish> offer = Optional.empty();

    private boolean hasSoughtOffer;

    boolean wantsCode;

    Proving(Flow flow, String text) {
        this.flow = flow;
        this.text = text;
    }

    void begin() {
        flow.run(
                R.string.working_question,
                progress -> propose(),
                made -> {
                    proposal = made;
                    // The phone's usual browser would show the site the address that the proxy hides.
                    wantsCode = link.wantsCode() || made.hasProxy;
                    askConsent();
                },
                this::begin);
    }

    boolean isForAnotherScreen() {
        return link.wantsCode();
    }

    void consent() {
        if (proposal.choice.credential().isPresent()) {
            flow.run(
                    R.string.working_proof,
                    progress -> flow.wallet.show(proposal.choice.credential().get(), proposal.question),
                    this::send,
                    this::begin);
            return;
        }
        flow.run(
                R.string.working_mediator,
                progress -> hasSoughtOffer ? offer : offerIfAny(),
                found -> {
                    offer = found;
                    hasSoughtOffer = true; // By a second try, the mediator may know who asks.
                    new Tapping<>(flow, this::tap, this::finish, this::askConsent).askForDocument();
                },
                this::consent);
    }

    private Proposal propose() throws Refusal {
        link = ProofLink.parse(text);
        Network network = flow.wallet.network();
        Question question = link.fetchQuestion(network);
        Wallet.Choice choice = flow.wallet.choose(question);
        String mediator = choice.credential().isPresent()
                ? choice.credential().get().mediator
                : question.mediator().toString();
        return new Proposal(question, choice, mediator, network.proxy().isPresent());
    }

    private void askConsent() {
        flow.show(new ConsentScreen(flow, this, proposal));
    }

    private Mediator mediator() throws Refusal {
        return new Mediator(proposal.question.mediator(), flow.wallet.network());
    }

    private Optional<Issuance.Wish> offerIfAny() throws Refusal {
        if (!proposal.question.takesCredentials()) {
            return Optional.empty();
        }
        try {
            Pin pin = flow.wallet.fetchPin(mediator());
            return proposal.question.lists(pin)
                    ? Optional.of(new Issuance.Wish(mediator(), pin, List.of()))
                    : Optional.empty();
        } catch (Refusal noOffer) { // The proof does not depend on it.
            return Optional.empty();
        }
    }

    private TapProof tap(Transport chip, AccessKey key, Progress progress) throws Refusal {
        return new TapProof(proposal.question, mediator(), chip, key, progress);
    }

    private void finish(TapProof tapped) {
        flow.run(R.string.working_after_tap, progress -> tapped.finish(), this::send, this::consent);
    }

    private void send(Json answer) {
        flow.run(
                R.string.working_send,
                progress -> deliver(answer),
                outcome -> {
                    if (!offer.isPresent()) {
                        flow.typed = new Typed();
                    }
                    flow.show(new ResultScreen(flow, proposal.question.gate, outcome, offer));
                },
                () -> tryAgain(answer));
    }

    private Outcome deliver(Json answer) throws Refusal {
        Network network = flow.wallet.network();
        boolean hasNewProxy = network.proxy().isPresent() && !proposal.hasProxy;
        return link.send(proposal.question, answer, wantsCode || hasNewProxy, network);
    }

    /** An answer that the gate has judged would only be refused again. */
    private void tryAgain(Json answer) {
        if (flow.screen instanceof ProblemScreen shown
                && shown.refusal().isRemote
                && !shown.refusal().code.equals("busy")) {
            begin();
        } else {
            send(answer);
        }
    }
}
