package org.lethegate.app;

import android.text.InputType;
import java.util.Optional;
import org.lethegate.core.net.Socks;

/** The proxy, and a fresh start. */
final class SettingsScreen implements Screen {
    private static final String ORBOT = "127.0.0.1:9050";

    private final Flow flow;
    private final Runnable back;
    private final Typed.Text address = new Typed.Text();
    private boolean usesProxy;

    private SettingsScreen(Flow flow, String proxy, Runnable back) {
        this.flow = flow;
        this.back = back;
        usesProxy = !proxy.isEmpty();
        address.value = usesProxy ? proxy : ORBOT;
    }

    static void open(Flow flow, Runnable back) {
        flow.run(
                R.string.working_wallet,
                progress -> new SettingsScreen(flow, flow.wallet.proxy(), back),
                flow::show,
                back);
    }

    static void askToErase(Flow flow, Runnable back) {
        flow.show(new ForgetScreen(
                flow,
                R.string.forget_all_warning,
                progress -> {
                    flow.wallet.erase();
                    return flow;
                },
                back));
    }

    @Override
    public void draw(Page page) {
        page.title(R.string.settings);
        page.text(R.string.proxy_intro);
        page.check(R.string.proxy_use, usesProxy, now -> usesProxy = now);
        page.field(R.string.proxy_address, address, InputType.TYPE_CLASS_TEXT | InputType.TYPE_TEXT_VARIATION_URI);
        page.button(R.string.save, this::save);
        page.plainButton(R.string.forget_all, () -> askToErase(flow, () -> flow.show(this)));
        page.quiet(R.string.licences);
    }

    @Override
    public boolean goBack() {
        back.run();
        return true;
    }

    private void save() {
        flow.run(
                R.string.working_wallet,
                progress -> {
                    flow.wallet.setProxy(usesProxy ? Optional.of(Socks.parse(address.value)) : Optional.empty());
                    return flow;
                },
                saved -> back.run(),
                () -> flow.show(this));
    }
}
