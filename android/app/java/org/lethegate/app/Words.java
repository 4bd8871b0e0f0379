package org.lethegate.app;

import android.content.res.Resources;
import android.icu.text.ListFormatter;
import java.time.YearMonth;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import org.lethegate.core.Fact;
import org.lethegate.core.Refusal;

/** Facts and refusals in the phone's language. */
final class Words {
    private static final Map<String, Integer> SHORTFALLS = Map.of(
            "Age", R.string.short_of_age,
            "State", R.string.short_of_state,
            "Kind", R.string.short_of_kind,
            "Expired", R.string.short_of_expired,
            "ExpiresThisMonth", R.string.short_of_month);
    /** Of a server's refusals, those that have words of ours. Any other is quoted. */
    private static final Map<String, Integer> REMOTE = Map.of(
            "expired", R.string.refused_expired,
            "copied_chip", R.string.refused_copy,
            "chain_untrusted", R.string.refused_state,
            "too_many_credentials", R.string.refused_too_many,
            "busy", R.string.refused_busy);

    private final Resources resources;

    Words(Resources resources) {
        this.resources = resources;
    }

    String of(int id, Object... values) {
        return resources.getString(id, values);
    }

    String of(Fact fact) {
        return switch (fact.kind()) {
            case AGE_OVER -> resources.getQuantityString(R.plurals.fact_age_over, fact.years(), fact.years());
            case AGE_UNDER -> resources.getQuantityString(R.plurals.fact_age_under, fact.years(), fact.years());
            case NATIONALITY_IN -> of(R.string.fact_nationality_in, place(fact));
            case NATIONALITY_NOT_IN -> of(R.string.fact_nationality_not_in, place(fact));
            case ISSUER_IN -> of(R.string.fact_issuer_in, place(fact));
            case ISSUER_NOT_IN -> of(R.string.fact_issuer_not_in, place(fact));
            case PASSPORT -> of(R.string.fact_passport);
            case CARD -> of(R.string.fact_card);
            case VALID -> of(R.string.fact_valid);
        };
    }

    String of(YearMonth month) {
        return month.format(DateTimeFormatter.ofPattern("LLLL yyyy", locale()));
    }

    String of(Refusal refusal) {
        if (refusal.isRemote) {
            return of(REMOTE.getOrDefault(refusal.code, R.string.refused_remotely), refusal.detail);
        }
        return of(
                refusal.code.equals("not_true")
                        ? SHORTFALLS.getOrDefault(refusal.detail, R.string.short_of_other)
                        : own(refusal.code),
                refusal.detail);
    }

    private static int own(String code) {
        return switch (code) {
            case "bad_number" -> R.string.refused_number;
            case "bad_date" -> R.string.refused_date;
            case "bad_can" -> R.string.refused_can;
            case "wrong_access_key" -> R.string.refused_access_key;
            case "needs_mrz" -> R.string.refused_needs_mrz;
            case "card_lifted", "secure_messaging", "unprotected_reply", "chip_refused" -> R.string.refused_lifted;
            case "not_a_passport" -> R.string.refused_no_passport;
            case "malformed", "no_signer" -> R.string.refused_unreadable_chip;
            case "copied_chip", "withheld_group", "altered_group" -> R.string.refused_copy;
            case "copyable_document" -> R.string.refused_copyable;
            case "cannot_connect", "connection_lost" -> R.string.refused_network;
            case "proxy_down" -> R.string.refused_proxy_down;
            case "needs_proxy" -> R.string.refused_needs_proxy;
            case "bad_proxy" -> R.string.refused_proxy;
            case "untrusted_server" -> R.string.refused_untrusted;
            case "plain_http" -> R.string.refused_plain_http;
            case "bad_address" -> R.string.refused_address;
            case "bad_url", "bad_question" -> R.string.refused_link;
            case "not_a_gate" -> R.string.refused_not_a_gate;
            case "newer_format" -> R.string.refused_newer;
            case "old_gate", "older_gate" -> R.string.refused_old_gate;
            case "another_origin" -> R.string.refused_origin;
            case "wrong_date" -> R.string.refused_moved_date;
            case "stale_attestation" -> R.string.refused_clock;
            case "too_many_keys", "marked_credential", "bad_key", "wrong_tag" -> R.string.refused_singled_out;
            case "changed_key" -> R.string.refused_changed_key;
            case "mediator_overreach", "invalid_point" -> R.string.refused_overreach;
            case "bad_attestation", "another_challenge", "unknown_mediator" -> R.string.refused_attestation;
            case "no_mediator" -> R.string.refused_no_mediator;
            case "no_credentials" -> R.string.refused_no_credentials;
            case "bad_wallet" -> R.string.refused_wallet;
            case "cannot_save" -> R.string.refused_save;
            default -> R.string.refused_fault;
        };
    }

    private String place(Fact fact) {
        if (!fact.set().isEmpty()) {
            return of(fact.set().equals("EU") ? R.string.place_eu : R.string.place_eea);
        }
        List<String> listed = fact.countries().stream().map(this::country).collect(Collectors.toList());
        return listed.size() == 1
                ? listed.get(0)
                : of(R.string.place_one_of, ListFormatter.getInstance(locale()).format(listed));
    }

    private String country(String code) {
        return new Locale.Builder()
                .setRegion(code.equals("KS") ? "XK" : code)
                .build()
                .getDisplayCountry(locale());
    }

    private Locale locale() {
        return resources.getConfiguration().getLocales().get(0);
    }
}
