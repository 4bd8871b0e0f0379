package org.lethegate.app;

import java.util.List;
import java.util.stream.Collectors;
import org.lethegate.core.Credential;
import org.lethegate.core.Fact;

/** Lists credentials, and leads to getting and forgetting them. */
record HomeScreen(Flow flow, List<Credential> credentials) implements Screen {
    @Override
    public void draw(Page page) {
        page.title(R.string.app_name);
        page.text(R.string.home_intro);
        if (credentials.isEmpty()) {
            page.quiet(R.string.home_empty);
        }
        for (Credential each : credentials) {
            String month = page.words.of(each.lastMonth);
            page.heading(page.words.of(each.hasEnded() ? R.string.credential_ended : R.string.credential_until, month));
            page.facts(inShort(each.facts));
            page.quiet(each.isUncopyable ? R.string.credential_from : R.string.credential_from_copyable, each.mediator);
            page.plainButton(R.string.forget, () -> askToForget(each))
                    .setContentDescription(page.words.of(R.string.forget_which, each.mediator, month));
        }
        page.button(R.string.get_credential, this::getCredential);
        page.plainButton(R.string.settings, () -> SettingsScreen.open(flow, flow::goHome));
    }

    @Override
    public boolean goBack() {
        return false;
    }

    /** An age says all the lower ones. */
    private static List<Fact> inShort(List<Fact> facts) {
        int highest = facts.stream().mapToInt(Fact::years).max().orElse(0);
        List<Fact> told = facts.stream()
                .filter(each -> each.years() == 0 || each.years() == highest)
                .collect(Collectors.toList());
        return told.isEmpty() ? List.of(new Fact(Fact.Kind.VALID, 0, List.of(), "")) : told;
    }

    private void getCredential() {
        flow.run(
                R.string.working_wallet,
                progress -> flow.wallet.mediators().stream().findFirst().orElse(""),
                known -> flow.show(new CredentialScreen(flow, known)),
                flow::goHome);
    }

    private void askToForget(Credential credential) {
        flow.show(new ForgetScreen(
                flow,
                R.string.forget_one,
                progress -> {
                    flow.wallet.forget(credential);
                    return credential;
                },
                flow::goHome));
    }
}
