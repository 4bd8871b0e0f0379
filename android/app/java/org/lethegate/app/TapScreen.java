package org.lethegate.app;

import android.nfc.Tag;
import android.view.View;
import android.widget.ProgressBar;
import java.util.Optional;
import org.lethegate.core.Progress;
import org.lethegate.core.Refusal;

/** Where to hold the document, and how far the reading has come. */
final class TapScreen implements Screen {
    interface Reading {
        void start(Tag tag, Work.Watcher watcher);
    }

    private final Flow flow;
    private final Optional<Refusal> last;
    private final Reading reading;
    private final Runnable back;
    /** Null until a chip is found. */
    private Progress.Step step;

    private int percent;
    private ProgressBar bar;

    TapScreen(Flow flow, Optional<Refusal> last, Reading reading, Runnable back) {
        this.flow = flow;
        this.last = last;
        this.reading = reading;
        this.back = back;
    }

    @Override
    public void draw(Page page) {
        page.title(step == null ? R.string.tap_title : R.string.tap_hold_still);
        Optional<Boolean> isNfcOn = flow.display.isNfcOn();
        if (!isNfcOn.isPresent()) {
            page.notice(page.words.of(R.string.nfc_missing));
        } else if (!isNfcOn.get()) {
            page.notice(page.words.of(R.string.nfc_off));
            page.button(R.string.nfc_settings, flow.display::openNfcSettings);
        } else if (step == null) {
            last.ifPresent(refusal -> page.notice(page.words.of(refusal)));
        }
        page.picture(R.drawable.tap, R.string.tap_picture);
        if (step == null) {
            page.text(R.string.tap_hint);
        } else {
            page.text(
                            switch (step) {
                                case OPENING -> R.string.tap_opening;
                                case READING -> R.string.tap_reading;
                                case TESTING -> R.string.tap_testing;
                            })
                    .setAccessibilityLiveRegion(View.ACCESSIBILITY_LIVE_REGION_POLITE);
            bar = page.bar(step != Progress.Step.READING);
            bar.setProgress(percent);
        }
        page.plainButton(R.string.back, back);
    }

    @Override
    public boolean goBack() {
        back.run();
        return true;
    }

    @Override
    public boolean readsChip() {
        return true;
    }

    @Override
    public void found(Tag tag) {
        if (step == null) {
            reached(Progress.Step.OPENING, 0);
            reading.start(tag, this::reached);
        }
    }

    private void reached(Progress.Step now, int done) {
        percent = done;
        if (now == step) {
            bar.setProgress(done);
        } else {
            step = now;
            flow.display.redraw();
        }
    }
}
