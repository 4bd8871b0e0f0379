package org.lethegate.core;

import java.util.ArrayList;
import java.util.List;

/**
 * A fact as the kernel reads it.
 *
 * @param countries their two-letter codes, with KS for Kosovo
 * @param set "EU" or "EEA" if the countries are exactly those; otherwise empty
 */
public record Fact(Kind kind, int years, List<String> countries, String set) {
    public enum Kind {
        AGE_OVER,
        AGE_UNDER,
        NATIONALITY_IN,
        NATIONALITY_NOT_IN,
        ISSUER_IN,
        ISSUER_NOT_IN,
        PASSPORT,
        CARD,
        VALID
    }

    static List<Fact> allIn(Json described) throws Refusal {
        List<Fact> facts = new ArrayList<>();
        for (Json each : described.objects("facts")) {
            int years = each.has("years") ? (int) each.number("years") : 0;
            List<String> countries = each.has("countries") ? each.texts("countries") : List.of();
            facts.add(new Fact(Kind.valueOf(each.text("kind")), years, countries, each.textIfAny("set")));
        }
        return facts;
    }
}
