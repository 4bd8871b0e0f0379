package org.lethegate.core.chip;

import java.io.IOException;

/** The link to a chip. */
public interface Transport {
    /** Send one command, and return the response with its status. */
    byte[] transmit(byte[] command) throws IOException;
}
