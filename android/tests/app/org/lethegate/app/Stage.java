package org.lethegate.app;

import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import org.lethegate.core.Json;
import org.lethegate.core.Refusal;

/** The Python side: a gate, a browser, and the virtual chip. */
final class Stage {
    private Stage() {}

    static String ask(String path, String value) {
        try {
            URI address = URI.create(System.getProperty("stage") + path);
            HttpURLConnection connection = (HttpURLConnection) address.toURL().openConnection();
            connection.setDoOutput(true);
            connection.getOutputStream().write(new Json().with("value", value).encode());
            return Json.parse(new String(connection.getInputStream().readAllBytes(), StandardCharsets.UTF_8), "")
                    .text("value");
        } catch (IOException | Refusal failed) {
            throw new AssertionError(path, failed);
        }
    }
}
