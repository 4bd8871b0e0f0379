package org.lethegate.app;

import java.util.Optional;
import java.util.Set;
import org.lethegate.core.Refusal;

/** What went wrong, and what to do next. */
record ProblemScreen(Flow flow, Refusal refusal, Runnable again, int againLabel, Optional<Runnable> back)
        implements Screen {
    private static final Set<String> OF_THE_NETWORK = Set.of("cannot_connect", "proxy_down", "needs_proxy");

    ProblemScreen(Flow flow, Refusal refusal, Runnable again) {
        this(flow, refusal, again, R.string.try_again, Optional.empty());
    }

    @Override
    public void draw(Page page) {
        String code = refusal.isRemote ? "" : refusal.code;
        page.title(R.string.problem_title);
        page.notice(page.words.of(refusal));
        page.button(againLabel, again);
        if (OF_THE_NETWORK.contains(code)) {
            page.plainButton(R.string.settings, () -> SettingsScreen.open(flow, () -> flow.show(this)));
        }
        if (code.equals("bad_wallet")) {
            page.plainButton(R.string.forget_all, () -> SettingsScreen.askToErase(flow, () -> flow.show(this)));
        } else {
            page.plainButton(R.string.give_up, flow::goHome);
        }
    }

    @Override
    public boolean goBack() {
        back.ifPresent(Runnable::run);
        return back.isPresent();
    }
}
