package org.lethegate.core.net;

import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.lethegate.core.Refusal;

/** One HTTP/1.1 response (RFC 9112), within limits of size and time. */
final class Reply {
    /** Head and body together. The largest question has under 256 KiB. */
    private static final int MAX_BYTES = 320 * 1024;

    private static final Pattern STATUS = Pattern.compile("HTTP/1\\.[01] ([0-9]{3})( .*)?");

    final int status;
    final String body;

    private final InputStream in;
    private final long deadline;
    private int count;

    Reply(InputStream stream, int milliseconds) throws IOException, Refusal {
        in = new BufferedInputStream(stream);
        deadline = System.nanoTime() + milliseconds * 1_000_000L;
        int code;
        Map<String, String> fields;
        do {
            Matcher first = STATUS.matcher(line());
            if (!first.matches()) {
                throw new Refusal("not_a_gate");
            }
            code = Integer.parseInt(first.group(1));
            fields = fields();
        } while (code < 200);
        status = code;
        body = new String(content(fields), StandardCharsets.UTF_8);
    }

    private Map<String, String> fields() throws IOException, Refusal {
        Map<String, String> fields = new HashMap<>();
        for (String line = line(); !line.isEmpty(); line = line()) {
            String[] parts = line.toLowerCase(Locale.ROOT).split(":", 2);
            fields.put(parts[0], parts[parts.length - 1].trim());
        }
        return fields;
    }

    private byte[] content(Map<String, String> fields) throws IOException, Refusal {
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        if ("chunked".equals(fields.get("transfer-encoding"))) {
            for (int size; (size = length(line().split(";", 2)[0].trim(), 16)) > 0; line()) {
                copy(size, content);
            }
        } else if (fields.containsKey("content-length")) {
            copy(length(fields.get("content-length"), 10), content);
        } else {
            for (int next; (next = read()) >= 0; ) {
                content.write(next);
            }
        }
        return content.toByteArray();
    }

    private static int length(String digits, int radix) throws Refusal {
        if (!digits.matches(radix == 16 ? "0{0,9}[0-9A-Fa-f]{1,7}" : "[0-9]{1,9}")) {
            throw new Refusal("not_a_gate");
        }
        return Integer.parseInt(digits, radix);
    }

    private void copy(int size, ByteArrayOutputStream content) throws IOException, Refusal {
        for (int done = 0; done < size; done++) {
            content.write(demand());
        }
    }

    private String line() throws IOException, Refusal {
        StringBuilder line = new StringBuilder();
        for (int next; (next = demand()) != '\n'; ) {
            line.append((char) next);
        }
        return line.toString().trim();
    }

    private int demand() throws IOException, Refusal {
        int next = read();
        if (next < 0) {
            throw new EOFException();
        }
        return next;
    }

    private int read() throws IOException, Refusal {
        if (++count > MAX_BYTES) {
            throw new Refusal("not_a_gate");
        }
        if (System.nanoTime() - deadline > 0) {
            throw new IOException("too slow");
        }
        return in.read();
    }
}
