package org.lethegate.app;

import java.util.Optional;
import org.lethegate.core.Issuance;
import org.lethegate.core.Outcome;
import org.lethegate.core.net.Origin;

/** The way back to the browser that asked, and the offer of a credential. */
record ResultScreen(Flow flow, Origin gate, Outcome outcome, Optional<Issuance.Wish> offer) implements Screen {
    @Override
    public void draw(Page page) {
        page.title(R.string.result_title);
        if (outcome instanceof Outcome.Code code) {
            page.text(R.string.result_code, gate);
            // Spaced, so that TalkBack spells it.
            page.literal(R.style.Code, code.text())
                    .setContentDescription(String.join(" ", code.text().split("")));
            page.notice(page.words.of(R.string.result_code_warning));
        } else if (outcome instanceof Outcome.Address address) {
            page.text(R.string.result_browser, gate);
            page.button(R.string.back_to_browser, () -> {
                if (!flow.display.openInBrowser(address.url())) {
                    page.notice(page.words.of(R.string.no_browser));
                }
            });
        }
        offer.ifPresent(wish -> {
            page.quiet(R.string.result_offer);
            page.plainButton(
                    R.string.get_credential, () -> flow.show(new CredentialScreen(flow, wish, () -> flow.show(this))));
        });
        page.plainButton(R.string.done, flow::goHome);
    }

    @Override
    public boolean goBack() {
        flow.goHome();
        return true;
    }
}
