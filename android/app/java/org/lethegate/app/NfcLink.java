package org.lethegate.app;

import android.nfc.Tag;
import android.nfc.tech.IsoDep;
import java.io.IOException;
import org.lethegate.core.Refusal;
import org.lethegate.core.chip.Transport;

/** A chip that lies on the phone. */
final class NfcLink implements Transport, AutoCloseable {
    /** A chip can take seconds over one step of PACE. */
    private static final int TIMEOUT_MILLISECONDS = 15_000;

    private static final byte[] WRONG_LENGTH = {0x67, 0};

    private final IsoDep chip;

    NfcLink(Tag tag) throws Refusal {
        chip = IsoDep.get(tag);
        if (chip == null) {
            throw new Refusal("not_a_passport");
        }
        try {
            chip.connect();
            chip.setTimeout(TIMEOUT_MILLISECONDS);
        } catch (IOException | SecurityException gone) {
            throw new Refusal("card_lifted");
        }
    }

    @Override
    public byte[] transmit(byte[] command) throws IOException {
        if (command.length > chip.getMaxTransceiveLength()) {
            return WRONG_LENGTH
                    .clone(); // As a chip without extended lengths would say, so that a shorter way is tried.
        }
        try {
            return chip.transceive(command);
        } catch (SecurityException | IllegalStateException stale) {
            throw new IOException("the tag is gone");
        }
    }

    @Override
    public void close() {
        try {
            chip.close();
        } catch (IOException | SecurityException gone) {
            // It was lifted, which closes it too.
        }
    }
}
