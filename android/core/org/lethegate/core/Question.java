package org.lethegate.core;

import java.time.LocalDate;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.lethegate.core.net.Origin;

/** What a gate asks. All that decides the proof is taken from the kernel's reading, so that consent is to that. */
public final class Question {
    private static final String UNREADABLE = "bad_question";
    private static final int VERSION = 1;
    private static final int FIRST_CIRCUIT = 1;
    private static final int CIRCUIT = 2;
    private static final int MAX_APP_CHARS = 300;
    private static final Pattern UNPRINTABLE = Pattern.compile("[\\p{C}\\p{Zl}\\p{Zp}]");

    public final Origin gate;
    /** The gate's word for the app that led here. */
    public final String app;

    public final List<Fact> facts;
    public final boolean acceptsCopyable;
    /** Whether the gate gets a tag that is the same each time for this document. */
    public final boolean wantsTag;
    /** Whether the answer could single the holder out. */
    public final boolean isNarrow;

    final LocalDate today;
    final int circuit;
    /** Within which the tag stays the same. Empty if none is wanted. */
    final byte[] scope;

    final List<String> attestationKeys = new ArrayList<>();

    private final String text;
    private final boolean fitsACredential;
    /** Each mediator that has an address, in order, with its credential keys. */
    private final Map<Origin, List<String>> mediators = new LinkedHashMap<>();

    Question(String text) throws Refusal {
        Json sent = Json.parse(text, UNREADABLE);
        // A gate of release 0.1 names no circuit.
        boolean takesFirst = !sent.has("circuits") || sent.lists("circuits", FIRST_CIRCUIT);
        boolean takesCurrent = sent.has("circuits") && sent.lists("circuits", CIRCUIT);
        if (sent.number("version") != VERSION || !(takesFirst || takesCurrent)) {
            throw new Refusal("newer_format");
        }
        this.text = text;
        circuit = takesCurrent ? CIRCUIT : FIRST_CIRCUIT;
        Json read = Kernel.call("read_question", arguments(), UNREADABLE).object("value");
        gate = Origin.parse(read.text("gate"), UNREADABLE);
        today = LocalDate.parse(read.text("today"));
        facts = Fact.allIn(read);
        acceptsCopyable = read.flag("accepts_copyable");
        wantsTag = read.flag("wants_tag");
        isNarrow = read.flag("is_narrow");
        fitsACredential = read.flag("fits_a_credential");
        scope = wantsTag ? read.bytes("scope") : new byte[0];
        String named = sent.text("app");
        if (facts.isEmpty()
                || sent.objects("mediators").isEmpty()
                || UNPRINTABLE.matcher(named).find()) {
            throw new Refusal(UNREADABLE);
        }
        app = named.substring(0, Math.min(named.length(), MAX_APP_CHARS));
        for (Json each : sent.objects("mediators")) {
            attestationKeys.addAll(each.texts("keys"));
            if (each.has("url")) {
                List<String> keys = each.has("credential_keys") ? each.texts("credential_keys") : List.of();
                mediators.putIfAbsent(Origin.parse(each.text("url"), UNREADABLE), keys);
            }
        }
    }

    /** The one that a tap goes to. */
    public Origin mediator() throws Refusal {
        return mediators.keySet().stream()
                .findFirst()
                .orElseThrow(() -> new Refusal("no_mediator"))
                .requirePrivate();
    }

    /** Whether a credential from that mediator could answer such a question. */
    public boolean takesCredentials() throws Refusal {
        return fitsACredential && !mediators.get(mediator()).isEmpty();
    }

    public boolean lists(Pin pin) throws Refusal {
        return mediators.get(mediator()).contains(pin.key());
    }

    Json arguments() {
        return new Json().with("question", text);
    }
}
