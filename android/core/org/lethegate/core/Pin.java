package org.lethegate.core;

import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.util.List;

/**
 * Which of a mediator's credential keys this wallet takes. A key that only one visitor has would identify them.
 *
 * @param announced another key that the mediator offers, or empty
 * @param seen when this wallet first saw that one. The mediator's word on that is no proof.
 */
public record Pin(String key, String announced, long seen) {
    private static final long NOTICE_SECONDS = Duration.ofDays(30).getSeconds();
    private static final int MAX_KEYS = 2;

    /** What a mediator publishes. A new wallet pins {@code current}. */
    record Offer(List<String> keys, String current) {
        static Offer read(Json sent) throws Refusal {
            if (!sent.has("credential_keys") || sent.texts("credential_keys").isEmpty()) {
                throw new Refusal("no_credentials");
            }
            Offer offer = new Offer(sent.texts("credential_keys"), sent.textIfAny("current_credential_key"));
            if (offer.keys.size() > MAX_KEYS || !offer.keys.contains(offer.current)) {
                throw new Refusal("too_many_keys");
            }
            for (String key : offer.keys) {
                Kernel.call("check_key", new Json().with("key", key), "bad_key");
            }
            return offer;
        }
    }

    static Pin read(Json stored) throws Refusal {
        return new Pin(stored.text("key"), stored.text("announced"), stored.number("seen"));
    }

    Json toJson() {
        return new Json().with("key", key).with("announced", announced).with("seen", seen);
    }

    Pin following(Offer offer, long now) {
        boolean isOffered = offer.keys.contains(announced);
        boolean isDue = announced.equals(offer.current) || !offer.keys.contains(key);
        String taken = isOffered && isDue && now - seen >= NOTICE_SECONDS ? announced : key;
        if (isOffered && !offer.keys.contains(taken)) {
            return this; // Its month has begun, and must not begin anew.
        }
        String other = offer.current;
        if (other.equals(taken)) {
            other = offer.keys.stream()
                    .filter(each -> !each.equals(taken))
                    .findFirst()
                    .orElse("");
        }
        return new Pin(taken, other, other.equals(announced) ? seen : now);
    }

    void requireIn(Offer offer) throws Refusal {
        if (!offer.keys.contains(key)) {
            LocalDate known = Instant.ofEpochSecond(seen + NOTICE_SECONDS)
                    .atOffset(ZoneOffset.UTC)
                    .toLocalDate();
            throw new Refusal("changed_key", known.toString());
        }
    }
}
