package org.lethegate.core;

import java.util.Arrays;
import java.util.Optional;
import net.sf.scuba.smartcards.CommandAPDU;
import org.lethegate.core.chip.ChipKey;
import org.lethegate.core.chip.Document;
import org.lethegate.core.chip.Genuineness;

/** Passing the mediator's test to the chip, and nothing else that the mediator may ask. */
final class Relay {
    private static final String OVERREACH = "mediator_overreach";
    private static final int CHALLENGE_BYTES = 8;
    /** A status and a MAC. Anything longer would be data that the mediator can decrypt. */
    private static final int MAX_ANSWER_BYTES = 14;
    /** SELECT by file id, under secure messaging, with no answer. */
    private static final byte[] HARMLESS_HEADER = {0x0C, (byte) 0xA4, 0x02, 0x0C};

    private Relay() {}

    static Json pass(Json test, Document document, Genuineness chip) throws Refusal {
        Optional<ChipKey> key = document.chipKey();
        String method = key.isPresent() ? "chip" : document.isUncopyable() ? "active" : "none";
        if (!test.textIfAny("method").equals(method)) {
            throw new Refusal(OVERREACH);
        }
        if (key.isPresent()) {
            Json commands = test.object("commands");
            Genuineness.Answer answer = chip.challengeKey(
                    key.get(),
                    key.get().checked(test.bytes("key")),
                    cipher -> harmless(commands.bytes(cipher), cipher));
            if (answer.response().getNr() > MAX_ANSWER_BYTES) {
                throw new Refusal(OVERREACH);
            }
            return new Json()
                    .with("cipher", answer.cipher())
                    .with("answer", answer.response().getBytes());
        }
        if (!document.isUncopyable()) {
            return new Json();
        }
        if (test.bytes("challenge").length != CHALLENGE_BYTES) {
            throw new Refusal(OVERREACH);
        }
        return new Json().with("answer", chip.signChallenge(test.bytes("challenge"), document.activeSignatureBytes()));
    }

    /** The mediator holds the session keys now. The header travels in clear, and one block can only name a file. */
    private static CommandAPDU harmless(byte[] raw, String cipher) throws Refusal {
        int block = cipher.equals("3des") ? 8 : 16;
        CommandAPDU command;
        try {
            command = new CommandAPDU(raw);
        } catch (IllegalArgumentException damaged) {
            throw new Refusal(OVERREACH);
        }
        byte[] data = command.getData();
        boolean fits = Arrays.equals(Arrays.copyOf(raw, 4), HARMLESS_HEADER)
                && data.length == 3 + block + 10
                && Arrays.equals(Arrays.copyOf(data, 3), new byte[] {(byte) 0x87, (byte) (block + 1), 1})
                && data[3 + block] == (byte) 0x8E
                && data[4 + block] == 8;
        if (!fits) {
            throw new Refusal(OVERREACH);
        }
        return command;
    }
}
