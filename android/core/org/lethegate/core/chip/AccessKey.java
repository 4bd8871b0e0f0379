package org.lethegate.core.chip;

import java.util.Locale;
import java.util.regex.Pattern;
import org.jmrtd.AccessKeySpec;
import org.jmrtd.BACKey;
import org.jmrtd.PACEKeySpec;
import org.lethegate.core.Refusal;

/** What shows a chip that its reader can see the printed page. */
public final class AccessKey {
    private static final Pattern DATE = Pattern.compile("[0-9<X]{6}");

    final AccessKeySpec spec;

    private AccessKey(AccessKeySpec spec) {
        this.spec = spec;
    }

    /** Each date is YYMMDD, with an unknown part as the machine-readable zone has it. */
    public static AccessKey fromFields(String number, String birth, String expiry) throws Refusal {
        String clean = inAscii(number).replaceAll("[\\s\\u00a0-]", "").toUpperCase(Locale.ROOT);
        if (!clean.matches("[A-Z0-9<]{1,24}")) {
            throw new Refusal("bad_number");
        }
        if (!DATE.matcher(birth).matches() || !DATE.matcher(expiry).matches()) {
            throw new Refusal("bad_date");
        }
        return new AccessKey(new BACKey(clean, birth, expiry));
    }

    public static AccessKey fromCan(String number) throws Refusal {
        String digits = inAscii(number).replaceAll("\\s", "");
        if (!digits.matches("[0-9]{4,16}")) {
            throw new Refusal("bad_can");
        }
        return new AccessKey(PACEKeySpec.createCANKey(digits));
    }

    /** A date as people type it, for {@link #fromFields}. Some documents give no day or month of birth. */
    public static String date(String day, String month, String year) throws Refusal {
        String digits = inAscii(year).trim();
        if (!digits.matches("(19|20)?[0-9]{2}")) {
            throw new Refusal("bad_date");
        }
        return digits.substring(digits.length() - 2) + part(month, 12) + part(day, 31);
    }

    private static String part(String typed, int highest) throws Refusal {
        String digits = inAscii(typed).trim();
        if (digits.isEmpty()) {
            return "<<";
        }
        if (!digits.matches("[0-9]{1,2}") || Integer.parseInt(digits) > highest) {
            throw new Refusal("bad_date");
        }
        return digits.length() == 1 ? "0" + digits : digits;
    }

    /** Arabic, Persian and Indic keyboards give digits of their own. */
    private static String inAscii(String typed) {
        StringBuilder text = new StringBuilder();
        for (char each : typed.toCharArray()) {
            text.append(Character.isDigit(each) ? Character.forDigit(Character.digit(each, 10), 10) : each);
        }
        return text.toString();
    }
}
