package org.lethegate.core.chip;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.Optional;
import net.sf.scuba.smartcards.CommandAPDU;
import net.sf.scuba.smartcards.ResponseAPDU;
import org.jmrtd.protocol.SecureMessagingWrapper;
import org.lethegate.core.Refusal;

/** Commands and whole files, under JMRTD's secure messaging. A chip that ends the session is opened again. */
final class Channel {
    static final String SESSION_LOST = "unprotected_reply";
    /** The most that fits a short response under AES. Chips that want less say so. */
    static final int READ_BYTES = 223;

    private static final int MIN_READ_BYTES = 16;
    /** What READ BINARY's offset reaches. The files that are read here have under 8 KiB. */
    private static final int MAX_FILE_BYTES = 0x8000;

    private static final int WRONG_LENGTH = 0x6700;
    private static final int EXACT_LENGTH = 0x6C;
    private static final int END_OF_FILE = 0x6282;
    private static final int MAC_BYTES = 10;

    interface Reopening {
        void run() throws Refusal;
    }

    interface FileProgress {
        void read(int done, int size) throws Refusal;
    }

    final Card card;
    /** Null before the chip is opened. */
    SecureMessagingWrapper session;

    Reopening reopening;

    private boolean isLost;
    private int readBytes = READ_BYTES;
    /** The status with which the chip ended the session. Anyone could have sent it, so it can only lead to another try. */
    private ResponseAPDU lastBare;

    Channel(Transport transport) {
        card = new Card(transport);
    }

    ResponseAPDU send(CommandAPDU command) throws Refusal {
        if (isLost) {
            restoreSession();
        }
        if (session == null) {
            return card.send(command);
        }
        ResponseAPDU response = relayProtected(session.wrap(command));
        byte[] data = response.getData();
        if (data.length < MAC_BYTES || data[data.length - MAC_BYTES] != (byte) 0x8E) {
            throw lose(response);
        }
        try {
            return session.unwrap(response);
        } catch (RuntimeException wrongMac) {
            throw new Refusal("secure_messaging");
        }
    }

    /** As {@link #send}, but a bare status is returned, with no data. */
    ResponseAPDU attempt(CommandAPDU command) throws Refusal {
        if (isLost) {
            restoreSession();
        }
        try {
            return send(command);
        } catch (Refusal refusal) {
            if (!refusal.code.equals(SESSION_LOST)) {
                throw refusal;
            }
            return lastBare;
        }
    }

    /** Send a command that is protected already. The answer's MAC is the caller's to check. */
    ResponseAPDU relayProtected(CommandAPDU command) throws Refusal {
        ResponseAPDU response = card.send(command);
        if (response.getNr() == 0) { // Doc 9303 part 11, section 9.8.3.
            throw lose(response);
        }
        return response;
    }

    /** Empty if the chip does not have it, or will not show all of it. */
    Optional<byte[]> readFile(int id, FileProgress progress) throws Refusal {
        while (true) {
            try {
                return readWhole(id, progress);
            } catch (Refusal refusal) {
                // Chips choose various errors for a read that is too long.
                if (!refusal.code.equals(SESSION_LOST) || readBytes == MIN_READ_BYTES) {
                    throw refusal;
                }
                readBytes = Math.max(MIN_READ_BYTES, readBytes / 2);
            }
        }
    }

    private Optional<byte[]> readWhole(int id, FileProgress progress) throws Refusal {
        if (send(new CommandAPDU(0, 0xA4, 0x02, 0x0C, new byte[] {(byte) (id >> 8), (byte) id}))
                        .getSW()
                != Card.OK) {
            return Optional.empty();
        }
        byte[] start = read(0, 4);
        if (start.length < 4) {
            return Optional.empty();
        }
        int form = start[1] & 0xFF;
        boolean isOpenEnded = form >= 0x80 && form != 0x81 && form != 0x82;
        int size =
                switch (form) {
                    case 0x81 -> 3 + (start[2] & 0xFF);
                    case 0x82 -> 4 + (ByteBuffer.wrap(start).getShort(2) & 0xFFFF);
                    default -> isOpenEnded ? MAX_FILE_BYTES : 2 + form;
                };
        if (size > MAX_FILE_BYTES) {
            throw new Refusal("malformed");
        }
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        for (byte[] piece = start;
                piece.length > 0;
                piece = whole.size() < size ? read(whole.size(), size - whole.size()) : new byte[0]) {
            whole.write(piece, 0, Math.min(piece.length, size - whole.size()));
            progress.read(whole.size(), size);
        }
        if (isOpenEnded) {
            return Optional.of(Der.firstElement(whole.toByteArray()));
        }
        return whole.size() == size ? Optional.of(whole.toByteArray()) : Optional.empty();
    }

    private byte[] read(int offset, int wanted) throws Refusal {
        while (true) {
            int count = Math.min(wanted, readBytes);
            ResponseAPDU response = send(new CommandAPDU(0, 0xB0, offset >> 8, offset & 0xFF, count));
            if ((response.getSW() != WRONG_LENGTH && response.getSW1() != EXACT_LENGTH) || count <= MIN_READ_BYTES) {
                return response.getSW() == Card.OK || response.getSW() == END_OF_FILE
                        ? response.getData()
                        : new byte[0];
            }
            readBytes = Math.max(MIN_READ_BYTES, count / 2);
        }
    }

    private Refusal lose(ResponseAPDU unprotected) {
        isLost = true;
        lastBare = new ResponseAPDU(new byte[] {(byte) unprotected.getSW1(), (byte) unprotected.getSW2()});
        return new Refusal(SESSION_LOST);
    }

    private void restoreSession() throws Refusal {
        session = null;
        isLost = false;
        try {
            reopening.run();
        } catch (Refusal refusal) {
            isLost = true;
            // The access key has worked before, so it is not to blame.
            throw refusal.code.equals("card_lifted") ? refusal : new Refusal("secure_messaging");
        }
    }
}
