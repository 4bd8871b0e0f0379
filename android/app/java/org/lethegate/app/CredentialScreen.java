package org.lethegate.app;

import android.text.InputType;
import java.util.List;
import java.util.Optional;
import org.lethegate.core.Issuance;
import org.lethegate.core.Mediator;
import org.lethegate.core.Pin;
import org.lethegate.core.Refusal;

/** Consent to a credential, and then getting it. */
final class CredentialScreen implements Screen {
    private static final List<String> ADULT_ONLY = List.of("age_over_18");

    private final Flow flow;
    private final Typed.Text address = new Typed.Text();
    /** After a tap, the mediator and the key that it gave before it saw the document. */
    private final Optional<Issuance.Wish> offered;

    private final Runnable back;
    private boolean isAdultOnly;

    CredentialScreen(Flow flow, String knownMediator) {
        this.flow = flow;
        address.value = knownMediator;
        offered = Optional.empty();
        back = flow::goHome;
    }

    CredentialScreen(Flow flow, Issuance.Wish offer, Runnable back) {
        this.flow = flow;
        offered = Optional.of(offer);
        this.back = back;
    }

    @Override
    public void draw(Page page) {
        page.title(R.string.get_credential);
        page.text(R.string.credential_intro);
        if (offered.isPresent()) {
            page.literal(R.style.Heading, offered.get().mediator().origin().toString());
        } else {
            page.field(
                    R.string.mediator_address, address, InputType.TYPE_CLASS_TEXT | InputType.TYPE_TEXT_VARIATION_URI);
            page.quiet(R.string.mediator_hint);
        }
        page.text(R.string.credential_mediator_learns);
        page.check(R.string.credential_adult_only, isAdultOnly, now -> isAdultOnly = now);
        page.quiet(R.string.credential_not_learned);
        page.button(R.string.agree, this::begin);
        page.plainButton(R.string.cancel, back);
    }

    @Override
    public boolean goBack() {
        back.run();
        return true;
    }

    private void begin() {
        flow.run(
                R.string.working_mediator,
                progress -> wish(),
                wish -> {
                    Tapping.Job<Issuance> tap = (chip, key, progress) -> {
                        Mediator mediator =
                                new Mediator(wish.mediator().origin(), flow.wallet.network()); // The proxy may be new.
                        return new Issuance(
                                flow.wallet,
                                new Issuance.Wish(mediator, wish.pin(), wish.facts()),
                                chip,
                                key,
                                progress);
                    };
                    new Tapping<>(flow, tap, this::finish, () -> flow.show(this)).askForDocument();
                },
                () -> flow.show(this));
    }

    private Issuance.Wish wish() throws Refusal {
        Mediator mediator =
                offered.isPresent() ? offered.get().mediator() : Mediator.at(address.value, flow.wallet.network());
        Pin pin = offered.isPresent() ? offered.get().pin() : flow.wallet.fetchPin(mediator);
        return new Issuance.Wish(mediator, pin, isAdultOnly ? ADULT_ONLY : List.of());
    }

    private void finish(Issuance issuance) {
        flow.run(R.string.working_after_tap, issuance::finish, kept -> flow.goHome(), () -> flow.show(this));
    }
}
