package org.lethegate.app;

import android.os.SystemClock;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import org.lethegate.core.Wallet;

/** The current screen, and what screens share. All of it belongs to the main thread. */
final class Flow {
    interface Display {
        void redraw();

        /** Start the search for a chip anew, which also finds one that lies there already. */
        void lookForChip();

        /** Return false if there is no browser. */
        boolean openInBrowser(String url);

        void openNfcSettings();

        /** Empty if the phone has no NFC. */
        Optional<Boolean> isNfcOn();
    }

    /** Time enough to start Orbot or to fetch the passport. */
    private static final long TYPED_LASTS_MILLISECONDS = Duration.ofMinutes(5).toMillis();

    final Wallet wallet;
    final Work work = new Work();
    Display display;
    Screen screen;
    Typed typed = new Typed();
    /** The package of the browser that sent the link, or null. */
    String browser;

    private long leftAt = SystemClock.elapsedRealtime();

    Flow(Wallet wallet) {
        this.wallet = wallet;
    }

    void show(Screen next) {
        work.cancel();
        screen = next;
        display.redraw();
    }

    void left() {
        leftAt = SystemClock.elapsedRealtime();
    }

    /** After a while it may be someone else who opens the app. */
    void cameBack() {
        if (SystemClock.elapsedRealtime() - leftAt > TYPED_LASTS_MILLISECONDS) {
            typed = new Typed();
            display.redraw();
        }
    }

    void goHome() {
        typed = new Typed();
        run(R.string.working_wallet, progress -> new HomeScreen(this, wallet.credentials()), this::show, this::goHome);
    }

    void open(String link) {
        typed = new Typed();
        new Proving(this, link).begin();
    }

    /** Show that it runs; if it fails, why. {@code again} is what "Try again" does. */
    <T> void run(int words, Work.Job<T> job, Consumer<T> then, Runnable again) {
        show(new WorkingScreen(this, words));
        work.start(job, (step, percent) -> {}, then, refusal -> show(new ProblemScreen(this, refusal, again)));
    }
}
