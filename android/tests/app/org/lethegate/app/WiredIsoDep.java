package org.lethegate.app;

import android.nfc.Tag;
import android.nfc.tech.IsoDep;
import java.io.IOException;
import java.util.HexFormat;
import org.robolectric.annotation.Implementation;
import org.robolectric.annotation.Implements;
import org.robolectric.shadow.api.Shadow;
import org.robolectric.shadows.ShadowBasicTagTechnology;

/** Android's IsoDep, with the virtual chip behind it. */
@Implements(IsoDep.class)
public class WiredIsoDep extends ShadowBasicTagTechnology {
    /** Runs before each command, on the thread that sends it. */
    static volatile Runnable beforeCommand = () -> {};

    public WiredIsoDep() {}

    @Implementation
    protected static IsoDep get(Tag tag) {
        return Shadow.newInstanceOf(IsoDep.class);
    }

    @Implementation
    protected void setTimeout(int milliseconds) {}

    @Implementation
    protected int getMaxTransceiveLength() {
        return 261;
    }

    @Implementation
    protected byte[] transceive(byte[] command) throws IOException {
        beforeCommand.run();
        String response = Stage.ask("/chip", HexFormat.of().formatHex(command));
        if (response.isEmpty()) {
            throw new android.nfc.TagLostException();
        }
        return HexFormat.of().parseHex(response);
    }
}
