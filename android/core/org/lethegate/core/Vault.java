package org.lethegate.core;

import java.util.Optional;

/** Where the wallet's one file lies, encrypted. */
public interface Vault {
    /** Empty if nothing was ever written. */
    Optional<byte[]> read() throws Refusal;

    /** Durably, and whole or not at all. */
    void write(byte[] content) throws Refusal;

    void erase() throws Refusal;
}
