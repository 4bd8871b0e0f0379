package org.lethegate.core;

import java.time.LocalDate;
import java.time.YearMonth;
import java.time.ZoneOffset;
import java.util.List;

/** A credential in the wallet. Its secrets stay in the form that the kernel gave them. */
public final class Credential {
    public final String mediator;
    public final List<Fact> facts;
    public final YearMonth lastMonth;
    public final boolean isUncopyable;

    final Json stored;
    private final String key;

    Credential(Json stored) throws Refusal {
        this.stored = stored;
        Json read = Kernel.call("read_credential", new Json().with("credential", stored), "bad_wallet")
                .object("value");
        mediator = read.text("mediator");
        key = read.text("key");
        facts = Fact.allIn(read);
        lastMonth = YearMonth.parse(read.text("last_month"));
        isUncopyable = read.flag("is_uncopyable");
    }

    /** The earliest date on earth, so that no gate's time zone sees an age a day early. */
    static LocalDate today() {
        return LocalDate.now(ZoneOffset.ofHours(-12));
    }

    public boolean hasEnded() {
        return lastMonth.isBefore(YearMonth.from(today()));
    }

    void requireAnswers(Question question) throws Refusal {
        Kernel.call("require_answers", question.arguments().with("credential", stored), "not_certified");
    }

    boolean makesNeedless(Credential old) {
        boolean covers = facts.containsAll(old.facts) && (isUncopyable || !old.isUncopyable);
        return mediator.equals(old.mediator) && key.equals(old.key) && covers && !lastMonth.isBefore(old.lastMonth);
    }

    /** Also after one of the two has been shown. */
    boolean isSameAs(Credential other) {
        return stored.textIfAny("signature").equals(other.stored.textIfAny("signature"));
    }
}
