package org.lethegate.core;

/** How far a tap has come. To stop it, throw from either method. */
public interface Progress {
    enum Step {
        OPENING,
        READING,
        TESTING
    }

    void reached(Step step, int percent) throws Refusal;

    /** Called before each thing that cannot be taken back. */
    default void requireWanted() throws Refusal {}
}
