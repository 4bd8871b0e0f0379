package org.lethegate.driver;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Security;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.lethegate.core.Issuance;
import org.lethegate.core.Json;
import org.lethegate.core.Libraries;
import org.lethegate.core.Mediator;
import org.lethegate.core.Outcome;
import org.lethegate.core.Progress;
import org.lethegate.core.ProofLink;
import org.lethegate.core.Question;
import org.lethegate.core.Refusal;
import org.lethegate.core.TapProof;
import org.lethegate.core.Vault;
import org.lethegate.core.Wallet;
import org.lethegate.core.chip.AccessKey;
import org.lethegate.core.chip.Specimens;
import org.lethegate.core.net.Socks;

/** The core on the JVM. It takes one JSON order a line, and writes "> HEX" for each command to the chip. */
public final class Driver {
    private static final BufferedReader IN =
            new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    private static final Progress QUIET = (step, percent) -> {};

    private Driver() {}

    private record PlainVault(Path path) implements Vault {
        @Override
        public Optional<byte[]> read() throws Refusal {
            try {
                return Files.exists(path) ? Optional.of(Files.readAllBytes(path)) : Optional.empty();
            } catch (IOException failed) {
                throw new Refusal("bad_wallet");
            }
        }

        @Override
        public void write(byte[] content) throws Refusal {
            try {
                Files.write(path, content);
            } catch (IOException failed) {
                throw new Refusal("cannot_save");
            }
        }

        @Override
        public void erase() {
            path.toFile().delete();
        }
    }

    public static void main(String[] arguments) throws IOException {
        // Named providers go, so that the test shows what our own Bouncy Castle can do alone.
        Arrays.stream(arguments).forEach(Security::removeProvider);
        Libraries.prepare();
        for (String line; (line = IN.readLine()) != null; ) {
            Json reply;
            try {
                reply = obey(Json.parse(line, "bad_order"));
            } catch (Refusal refusal) {
                reply = new Json().with("error", refusal.code).with("detail", refusal.detail);
            }
            System.out.println(new String(reply.encode(), StandardCharsets.UTF_8));
        }
    }

    private static Json obey(Json order) throws Refusal {
        if (order.has("sod")) {
            return Specimens.describe(order.bytes("sod"));
        }
        Wallet wallet = new Wallet(new PlainVault(Path.of(order.text("wallet"))));
        if (order.has("proxy")) {
            wallet.setProxy(Optional.of(Socks.parse(order.text("proxy"))));
        }
        if (order.has("mediator")) {
            Mediator mediator = Mediator.at(order.text("mediator"), wallet.network());
            Issuance.Wish wish = new Issuance.Wish(mediator, wallet.fetchPin(mediator), order.texts("facts"));
            new Issuance(wallet, wish, Driver::transmit, key(order), QUIET).finish(QUIET);
        }
        return order.has("link")
                ? prove(order, wallet)
                : new Json().with("credentials", wallet.credentials().size());
    }

    private static Json prove(Json order, Wallet wallet) throws Refusal {
        ProofLink link = ProofLink.parse(order.text("link"));
        Question question = link.fetchQuestion(wallet.network());
        if (question.isNarrow) {
            throw new Refusal("not_confirmed");
        }
        Wallet.Choice choice = wallet.choose(question);
        Json answer;
        if (choice.credential().isPresent()) {
            answer = wallet.show(choice.credential().get(), question);
        } else if (!order.has("key")) {
            throw choice.reason().orElse(new Refusal("needs_tap"));
        } else {
            Mediator mediator = new Mediator(question.mediator(), wallet.network());
            TapProof tapped = new TapProof(question, mediator, Driver::transmit, key(order), QUIET);
            if (order.has("stop_when_attested")) {
                return new Json();
            }
            answer = tapped.finish();
        }
        Outcome outcome = link.send(question, answer, link.wantsCode(), wallet.network());
        return outcome instanceof Outcome.Code code
                ? new Json().with("code", code.text())
                : new Json().with("url", ((Outcome.Address) outcome).url());
    }

    private static AccessKey key(Json order) throws Refusal {
        List<String> key = order.texts("key");
        return key.size() == 1
                ? AccessKey.fromCan(key.get(0))
                : AccessKey.fromFields(key.get(0), key.get(1), key.get(2));
    }

    private static byte[] transmit(byte[] command) throws IOException {
        System.out.println("> " + HexFormat.of().formatHex(command));
        String response = IN.readLine();
        if (response.isEmpty()) {
            throw new IOException("lifted");
        }
        return HexFormat.of().parseHex(response);
    }
}
