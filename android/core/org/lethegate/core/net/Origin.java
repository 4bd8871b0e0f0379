package org.lethegate.core.net;

import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.lethegate.core.Refusal;

/** A web origin, in ASCII and in one spelling. A name in another script stays in punycode, so none can pass for another. */
public record Origin(String scheme, String host, int port) {
    private static final Pattern FORM =
            Pattern.compile("(https?)://([a-z0-9_][a-z0-9_.-]{0,252}|\\[[0-9a-f:.]{2,45}\\])(?::([0-9]{1,5}))?/?");
    private static final Pattern LOOPBACK = Pattern.compile("(.+\\.)?localhost|127(\\.[0-9]{1,3}){3}|\\[::1\\]");
    private static final Set<String> THIS_DEVICE = Set.of("localhost", "127.0.0.1");

    public static Origin parse(String text, String code) throws Refusal {
        Matcher parts = FORM.matcher(text.toLowerCase(Locale.ROOT));
        if (!parts.matches()) {
            throw new Refusal(code);
        }
        int port = parts.group(3) == null ? defaultPort(parts.group(1)) : Integer.parseInt(parts.group(3));
        if (port < 1 || port > 65535) {
            throw new Refusal(code);
        }
        return new Origin(parts.group(1), parts.group(2), port);
    }

    /** Refuse one whose traffic would cross a network unencrypted. */
    public Origin requirePrivate() throws Refusal {
        if (!isEncrypted() && !isLoopback() && !isOnion()) {
            throw new Refusal("plain_http", toString());
        }
        return this;
    }

    public boolean isSameAs(Origin other) {
        boolean isSameHost =
                host.equals(other.host) || (THIS_DEVICE.contains(host) && THIS_DEVICE.contains(other.host));
        return isSameHost && scheme.equals(other.scheme) && port == other.port;
    }

    boolean isEncrypted() {
        return scheme.equals("https");
    }

    boolean isLoopback() {
        return LOOPBACK.matcher(host).matches();
    }

    boolean isOnion() {
        return host.endsWith(".onion") || host.endsWith(".onion.");
    }

    /** Without the brackets of an IPv6 address. */
    String bareHost() {
        return host.replace("[", "").replace("]", "");
    }

    String authority() {
        return port == defaultPort(scheme) ? host : host + ":" + port;
    }

    @Override
    public String toString() {
        return scheme + "://" + authority();
    }

    private static int defaultPort(String scheme) {
        return scheme.equals("https") ? 443 : 80;
    }
}
