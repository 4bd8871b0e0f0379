package org.lethegate.core.net;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.util.Arrays;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.lethegate.core.Json;
import org.lethegate.core.Refusal;

/**
 * One request for each connection, directly or through the proxy.
 *
 * <p>The system's HTTP client would name the phone's model, and share connections and TLS sessions, by which a server
 * could tie requests together that must stay apart.
 */
public record Network(Optional<Socks> proxy) {
    /** Reaching an onion service can take most of a minute. */
    private static final int TIMEOUT_MILLISECONDS = 90_000;

    private static final int CONNECT_MILLISECONDS = 10_000;
    private static final int MAX_ADDRESSES = 6;
    private static final int MAX_MESSAGE_CHARS = 300;

    public String get(Origin origin, String target) throws Refusal {
        return exchange(origin, "GET " + target, "", new byte[0]);
    }

    public Json post(Origin origin, String target, Json body) throws Refusal {
        byte[] data = body.encode();
        String fields = "Content-Type: application/json\r\nContent-Length: " + data.length + "\r\n";
        return Json.parse(exchange(origin, "POST " + target, fields, data), "not_a_gate");
    }

    private String exchange(Origin origin, String line, String fields, byte[] body) throws Refusal {
        if (origin.requirePrivate().isOnion() && !proxy.isPresent()) {
            throw new Refusal("needs_proxy");
        }
        String head = line + " HTTP/1.1\r\nHost: " + origin.authority() + "\r\nConnection: close\r\n" + fields + "\r\n";
        Reply reply;
        try (Socket plain = connect(origin);
                Socket socket = secured(plain, origin)) {
            socket.getOutputStream().write(head.getBytes(StandardCharsets.US_ASCII));
            socket.getOutputStream().write(body);
            reply = new Reply(socket.getInputStream(), TIMEOUT_MILLISECONDS);
        } catch (IOException broken) {
            throw new Refusal("connection_lost", origin.toString());
        }
        if (reply.status == 200) {
            return reply.body;
        }
        Json refusal = Json.parse(reply.body, "not_a_gate");
        String message = refusal.text("message").replaceAll("\\p{C}", " ");
        throw Refusal.remote(
                refusal.text("error"), message.substring(0, Math.min(message.length(), MAX_MESSAGE_CHARS)));
    }

    private Socket connect(Origin origin) throws Refusal {
        if (!proxy.isPresent()) {
            // RFC 6761: these names are always this device, though not every resolver knows it.
            String host = origin.host().endsWith("localhost") && origin.isLoopback() ? "127.0.0.1" : origin.bareHost();
            return open(host, origin.port()).orElseThrow(() -> new Refusal("cannot_connect", origin.toString()));
        }
        Socket socket = open(proxy.get().host(), proxy.get().port()).orElseThrow(() -> new Refusal("proxy_down"));
        try {
            proxy.get().leadTo(origin, socket);
            return socket;
        } catch (IOException unreachable) {
            close(socket);
            throw new Refusal("cannot_connect", origin.toString());
        }
    }

    /** Each address in turn, since a phone's IPv6 is often broken. */
    private static Optional<Socket> open(String host, int port) {
        InetAddress[] addresses;
        try {
            addresses = InetAddress.getAllByName(host);
        } catch (IOException unknown) {
            return Optional.empty();
        }
        for (InetAddress each : Arrays.copyOf(addresses, Math.min(addresses.length, MAX_ADDRESSES))) {
            Socket socket = new Socket(Proxy.NO_PROXY);
            try {
                socket.connect(new InetSocketAddress(each, port), CONNECT_MILLISECONDS);
                socket.setSoTimeout(TIMEOUT_MILLISECONDS);
                socket.setTcpNoDelay(true);
                return Optional.of(socket);
            } catch (IOException unreachable) {
                close(socket);
            }
        }
        return Optional.empty();
    }

    private static void close(Socket socket) {
        try {
            socket.close();
        } catch (IOException closedAlready) {
            // Nothing is left to free.
        }
    }

    private static Socket secured(Socket plain, Origin origin) throws Refusal, IOException {
        if (!origin.isEncrypted()) {
            return plain;
        }
        try {
            SSLContext context = SSLContext.getInstance("TLS"); // A new one, which has no session to resume.
            context.init(null, null, null);
            SSLSocket socket =
                    (SSLSocket) context.getSocketFactory().createSocket(plain, origin.bareHost(), origin.port(), true);
            SSLParameters parameters = socket.getSSLParameters();
            parameters.setProtocols(new String[] {"TLSv1.3", "TLSv1.2"});
            parameters.setEndpointIdentificationAlgorithm("HTTPS");
            socket.setSSLParameters(parameters);
            socket.startHandshake();
            return socket;
        } catch (SSLHandshakeException failed) {
            for (Throwable cause = failed; cause != null; cause = cause.getCause()) {
                if (cause instanceof CertificateException) {
                    throw new Refusal("untrusted_server", origin.toString());
                }
            }
            throw failed;
        } catch (GeneralSecurityException noTls) {
            throw new Refusal("fault");
        }
    }
}
