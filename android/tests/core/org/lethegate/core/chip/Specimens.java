package org.lethegate.core.chip;

import org.lethegate.core.Json;
import org.lethegate.core.Refusal;

/** Shows what the core reads from a file that no chip at hand has. */
public final class Specimens {
    private Specimens() {}

    public static Json describe(byte[] sod) throws Refusal {
        SecurityObject read = Der.read(() -> new SecurityObject(sod));
        return new Json()
                .with("country", read.country)
                .with("hash", read.hashNumber)
                .with("dg1_hash", read.hashOf(1));
    }
}
