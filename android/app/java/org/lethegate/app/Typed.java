package org.lethegate.app;

import org.lethegate.core.Refusal;
import org.lethegate.core.chip.AccessKey;

/** What the visitor has typed of their document. It stays in memory, until they go home or are away for a while. */
final class Typed {
    /** One field's text. */
    static final class Text {
        String value = "";
    }

    static final class Day {
        final Text day = new Text();
        final Text month = new Text();
        final Text year = new Text();

        String inZone() throws Refusal {
            return AccessKey.date(day.value, month.value, year.value);
        }
    }

    final Text number = new Text();
    final Day birth = new Day();
    final Day expiry = new Day();
    final Text can = new Text();
    boolean usesCan;

    AccessKey key() throws Refusal {
        return usesCan
                ? AccessKey.fromCan(can.value)
                : AccessKey.fromFields(number.value, birth.inZone(), expiry.inZone());
    }
}
