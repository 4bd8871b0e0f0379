package org.lethegate.core;

/** How far a tap has come. To stop it, throw. */
public interface Progress {
    enum Step {
        OPENING,
        READING,
        TESTING
    }

    void reached(Step step, int percent) throws Refusal;
}
