package org.lethegate.app;

import android.nfc.Tag;

/** What one screen shows. It holds no view, so it outlives a turn of the phone. */
interface Screen {
    void draw(Page page);

    /** The system's back gesture. Return false to leave the app. */
    boolean goBack();

    /** Whether the phone should look for a chip, and stay awake. */
    default boolean readsChip() {
        return false;
    }

    default void found(Tag tag) {}
}
