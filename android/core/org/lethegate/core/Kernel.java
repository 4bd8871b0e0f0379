package org.lethegate.core;

import java.nio.charset.StandardCharsets;
import java.util.Map;

/** The Rust kernel that gates, mediators and the Python wallet use too. kernel/jni lists its calls. */
final class Kernel {
    /** By the kernel's name for each. */
    private static final Map<String, String> CODES = Map.of(
            "TooManyKeys", "too_many_keys",
            "NoSlot", "needs_tap",
            "UnlistedKey", "unknown_mediator",
            "NotCertified", "not_certified",
            "Ended", "credential_ended",
            "Copyable", "copyable_document",
            "UsedUp", "used_up",
            "AnotherStatement", "old_gate",
            "Internal", "fault");

    static {
        System.loadLibrary("lethegate_jni");
    }

    private Kernel() {}

    private static native byte[] exchange(byte[] request);

    /** The reply holds the result as "value". Any other failure is refused under {@code code}, with its name. */
    static Json call(String name, Json arguments, String code) throws Refusal {
        Json reply = Json.parse(
                new String(exchange(arguments.with("call", name).encode()), StandardCharsets.UTF_8), "fault");
        if (reply.has("failure")) {
            throw new Refusal(CODES.getOrDefault(reply.text("failure"), code), reply.text("failure"));
        }
        return reply;
    }
}
