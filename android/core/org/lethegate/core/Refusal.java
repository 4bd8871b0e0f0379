package org.lethegate.core;

/** Why something did not work. The codes are those of the Python wallet; the app has its own words for each. */
public final class Refusal extends Exception {
    private static final long serialVersionUID = 1;

    public final String code;
    /** A name or a date that the words need. It never holds anything of the document's. */
    public final String detail;
    /** Whether a server said this. Then the detail is its message, and neither is to be believed. */
    public final boolean isRemote;

    public Refusal(String code) {
        this(code, "");
    }

    public Refusal(String code, String detail) {
        this(code, detail, false);
    }

    private Refusal(String code, String detail, boolean isRemote) {
        super(code);
        this.code = code;
        this.detail = detail;
        this.isRemote = isRemote;
    }

    public static Refusal remote(String code, String message) {
        return new Refusal(code, message, true);
    }
}
