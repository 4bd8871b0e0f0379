package org.lethegate.core;

import java.security.Security;
import java.util.List;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** What the libraries need before any document is read. */
public final class Libraries {
    /** Held, because a logger that nobody holds forgets its level. */
    private static final List<Logger> LOGGERS = List.of(
            Logger.getLogger("org.jmrtd"), Logger.getLogger("net.sf.scuba"), Logger.getLogger("org.bouncycastle"));

    private Libraries() {}

    public static void prepare() {
        // JMRTD logs whole commands and answers when one fails.
        for (Logger each : LOGGERS) {
            each.setLevel(Level.OFF);
            each.setUseParentHandlers(false);
        }
        // Android's own provider of this name lacks brainpool curves and the passport's MACs. Ours comes last, so that
        // TLS and the Keystore stay with the system.
        Security.removeProvider(BouncyCastleProvider.PROVIDER_NAME);
        Security.addProvider(new BouncyCastleProvider());
    }
}
