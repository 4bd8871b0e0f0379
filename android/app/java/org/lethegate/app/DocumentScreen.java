package org.lethegate.app;

import android.text.InputType;
import java.util.Optional;
import org.lethegate.core.Refusal;

/** What opens the chip: the number and dates, or the card access number. */
record DocumentScreen(Flow flow, Optional<Refusal> last, Runnable next, Runnable back) implements Screen {
    @Override
    public void draw(Page page) {
        Typed typed = flow.typed;
        page.title(R.string.document_title);
        last.ifPresent(refusal -> page.notice(page.words.of(refusal)));
        page.quiet(R.string.document_intro);
        if (typed.usesCan) {
            page.field(R.string.can, typed.can, InputType.TYPE_CLASS_NUMBER);
        } else {
            int unlearned = InputType.TYPE_TEXT_VARIATION_VISIBLE_PASSWORD | InputType.TYPE_TEXT_FLAG_CAP_CHARACTERS;
            page.field(R.string.document_number, typed.number, InputType.TYPE_CLASS_TEXT | unlearned);
            page.date(R.string.birth, typed.birth);
            page.date(R.string.expiry, typed.expiry);
        }
        page.button(R.string.go_on, next);
        page.plainButton(typed.usesCan ? R.string.use_dates : R.string.use_can, () -> {
            typed.usesCan = !typed.usesCan;
            flow.show(new DocumentScreen(flow, Optional.empty(), next, back));
        });
    }

    @Override
    public boolean goBack() {
        back.run();
        return true;
    }
}
