package org.lethegate.core.net;

import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.security.SecureRandom;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.lethegate.core.Refusal;

/**
 * A SOCKS5 proxy (RFC 1928 and 1929), such as Orbot's. It resolves every name.
 *
 * <p>Java's own client takes one user name for the whole process. Tor gives each name its own circuit, so here each
 * connection has a new one.
 */
public record Socks(String host, int port) {
    private static final Pattern FORM = Pattern.compile("(?:socks5h?://)?([a-z0-9.-]{1,253}):([0-9]{1,5})/?");
    private static final int VERSION = 5;
    private static final int NO_PASSWORD = 0;
    private static final int BY_PASSWORD = 2;
    private static final int IPV4 = 1;
    private static final int NAME = 3;

    public static Socks parse(String typed) throws Refusal {
        Matcher parts = FORM.matcher(typed.trim().toLowerCase(Locale.ROOT));
        int port = parts.matches() ? Integer.parseInt(parts.group(2)) : 0;
        if (port < 1 || port > 65535) {
            throw new Refusal("bad_proxy");
        }
        return new Socks(parts.group(1), port);
    }

    /** On a socket that is connected to the proxy. */
    void leadTo(Origin origin, Socket socket) throws IOException {
        DataInputStream in = new DataInputStream(socket.getInputStream());
        OutputStream out = socket.getOutputStream();
        out.write(new byte[] {VERSION, 2, BY_PASSWORD, NO_PASSWORD});
        int method = in.readUnsignedShort() - (VERSION << 8);
        if (method == BY_PASSWORD) {
            byte[] user = Long.toHexString(new SecureRandom().nextLong()).getBytes(StandardCharsets.US_ASCII);
            out.write(ByteBuffer.allocate(user.length + 4)
                    .put((byte) 1)
                    .put((byte) user.length)
                    .put(user)
                    .put(new byte[] {1, '-'})
                    .array());
            require((in.readUnsignedShort() & 0xFF) == 0);
        } else {
            require(method == NO_PASSWORD);
        }
        byte[] name = origin.bareHost().getBytes(StandardCharsets.US_ASCII);
        byte[] start = {VERSION, 1, 0, NAME, (byte) name.length};
        out.write(ByteBuffer.allocate(start.length + name.length + 2)
                .put(start)
                .put(name)
                .putShort((short) origin.port())
                .array());
        require(in.readUnsignedShort() == VERSION << 8);
        int kind = in.readUnsignedShort() & 0xFF;
        in.readFully(new byte[2 + (kind == IPV4 ? 4 : kind == NAME ? in.readUnsignedByte() : 16)]);
    }

    @Override
    public String toString() {
        return host + ":" + port;
    }

    private static void require(boolean holds) throws IOException {
        if (!holds) {
            throw new IOException("the proxy refused");
        }
    }
}
