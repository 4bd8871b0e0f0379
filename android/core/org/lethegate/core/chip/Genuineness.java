package org.lethegate.core.chip;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import net.sf.scuba.smartcards.CommandAPDU;
import net.sf.scuba.smartcards.ResponseAPDU;
import net.sf.scuba.tlv.TLVUtil;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.util.BigIntegers;
import org.lethegate.core.Refusal;

/** What is said to a chip in Active and Chip Authentication (part 11, 6.1 and 6.2). The mediator checks the answers. */
public final class Genuineness {
    private static final int SET_ENVIRONMENT = 0x22;
    private static final int GENERAL_AUTHENTICATE = 0x86;
    private static final int INTERNAL_AUTHENTICATE = 0x88;
    private static final int CHAINED = 0x10;
    private static final int EXACT_LENGTH = 0x6C;
    /** A chip may drop a signature's leading zeros. One that is shorter by more than this was cut. */
    private static final int MAX_DROPPED_BYTES = 4;

    /** The mediator's command under each cipher. */
    public interface Commands {
        CommandAPDU under(String cipher) throws Refusal;
    }

    public record Answer(String cipher, ResponseAPDU response) {}

    private record Way(String cipher, boolean isByKat) {}

    private final Channel channel;

    Genuineness(Channel channel) {
        this.channel = channel;
    }

    /** The short form comes first, because some chips fail on the extended. */
    public byte[] signChallenge(byte[] challenge, int signatureBytes) throws Refusal {
        ResponseAPDU answer = ask(challenge, 256);
        if (answer.getSW1() == EXACT_LENGTH) {
            answer = ask(challenge, answer.getSW2() == 0 ? 256 : answer.getSW2());
        }
        // Australian chips cut the signature to what fits, and report success.
        if (answer.getNr() == 0 || answer.getNr() < signatureBytes - MAX_DROPPED_BYTES) {
            answer = ask(challenge, 65536);
        }
        if (answer.getNr() == 0) {
            throw new Refusal("copied_chip");
        }
        return answer.getData();
    }

    /** Give the chip the mediator's key, then the mediator's command for the cipher that it took. */
    public Answer challengeKey(ChipKey key, byte[] ephemeral, Commands commands) throws Refusal {
        List<Way> ways = key.ciphers.stream().map(each -> new Way(each, false)).collect(Collectors.toList());
        if (key.ciphers.contains("3des")) {
            // Section 6.2.4 orders Set KAT for 3DES, yet some chips want Set AT. A long key makes Set KAT an extended
            // command, which not every phone sends, so then it comes last.
            ways.add(
                    ephemeral.length > Channel.READ_BYTES ? ways.size() : key.ciphers.indexOf("3des"),
                    new Way("3des", true));
        }
        for (Way way : ways) {
            try {
                if (way.isByKat ? setKat(key, ephemeral) : setAt(key, way.cipher, ephemeral)) {
                    return new Answer(way.cipher, channel.relayProtected(commands.under(way.cipher)));
                }
            } catch (Refusal refusal) {
                if (!refusal.code.equals(Channel.SESSION_LOST)) {
                    throw refusal;
                }
            }
        }
        throw new Refusal("copied_chip");
    }

    private ResponseAPDU ask(byte[] challenge, int expected) throws Refusal {
        return channel.attempt(new CommandAPDU(0, INTERNAL_AUTHENTICATE, 0, 0, challenge, expected));
    }

    private boolean setKat(ChipKey key, byte[] ephemeral) throws Refusal {
        return succeeds(
                new CommandAPDU(0, SET_ENVIRONMENT, 0x41, 0xA6, withReference(TLVUtil.wrapDO(0x91, ephemeral), key)));
    }

    private boolean setAt(ChipKey key, String cipher, byte[] ephemeral) throws Refusal {
        byte[] protocol = Der.read(() -> new ASN1ObjectIdentifier(key.protocol(cipher)).getEncoded());
        protocol[0] = (byte) 0x80;
        boolean isTaken = succeeds(new CommandAPDU(0, SET_ENVIRONMENT, 0x41, 0xA4, withReference(protocol, key)));
        byte[] body = TLVUtil.wrapDO(0x7C, TLVUtil.wrapDO(0x80, ephemeral));
        for (int start = 0; isTaken && start < body.length; start += Channel.READ_BYTES) {
            int end = Math.min(body.length, start + Channel.READ_BYTES);
            byte[] part = Arrays.copyOfRange(body, start, end);
            isTaken = succeeds(new CommandAPDU(end < body.length ? CHAINED : 0, GENERAL_AUTHENTICATE, 0, 0, part, 256));
        }
        return isTaken;
    }

    private boolean succeeds(CommandAPDU command) throws Refusal {
        return channel.send(command).getSW() == Card.OK;
    }

    private static byte[] withReference(byte[] template, ChipKey key) {
        byte[] reference = key.id == null ? new byte[0] : TLVUtil.wrapDO(0x84, BigIntegers.asUnsignedByteArray(key.id));
        return ByteBuffer.allocate(template.length + reference.length)
                .put(template)
                .put(reference)
                .array();
    }
}
