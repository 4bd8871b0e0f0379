package org.lethegate.core;

/** How a proof gets back to the browser that asked. */
public sealed interface Outcome {
    /** To type into a browser on another screen. */
    record Code(String text) implements Outcome {}

    /** To open in this phone's browser. It is always under the gate's own address. */
    record Address(String url) implements Outcome {}
}
