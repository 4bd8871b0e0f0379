package org.lethegate.core.chip;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import net.sf.scuba.smartcards.CardService;
import net.sf.scuba.smartcards.CardServiceException;
import net.sf.scuba.smartcards.CommandAPDU;
import net.sf.scuba.smartcards.ResponseAPDU;
import org.lethegate.core.Refusal;

/** The chip as JMRTD sees it. JMRTD wraps every failure alike, so this remembers what really happened. */
final class Card extends CardService {
    static final int OK = 0x9000;

    private static final int MAX_RESPONSE_BYTES = 66_000;
    private static final int MORE_DATA = 0x61;
    private static final int GET_RESPONSE = 0xC0;
    private static final int EXTERNAL_AUTHENTICATE = 0x82;
    private static final int GENERAL_AUTHENTICATE = 0x86;
    private static final int UNKNOWN_INSTRUCTION = 0x6D00;

    private final Transport transport;
    private boolean isLifted;
    private boolean hasRefusedKey;

    Card(Transport transport) {
        this.transport = transport;
    }

    /** Send a command as it is, and gather an answer that comes in parts. */
    ResponseAPDU send(CommandAPDU command) throws Refusal {
        ResponseAPDU response = exchange(command);
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        while (response.getSW1() == MORE_DATA) {
            whole.write(response.getData(), 0, response.getNr());
            response =
                    exchange(new CommandAPDU(0, GET_RESPONSE, 0, 0, response.getSW2() == 0 ? 256 : response.getSW2()));
            if (response.getNr() == 0 || whole.size() > MAX_RESPONSE_BYTES) {
                throw new Refusal("malformed");
            }
        }
        whole.write(response.getBytes(), 0, response.getNr() + 2);
        // The last steps of BAC and of PACE are the ones that test the key.
        boolean testsKey = command.getCLA() == 0
                && (command.getINS() == EXTERNAL_AUTHENTICATE || command.getINS() == GENERAL_AUTHENTICATE);
        hasRefusedKey = testsKey && response.getSW() != OK && response.getSW() != UNKNOWN_INSTRUCTION;
        return new ResponseAPDU(whole.toByteArray());
    }

    /** Why one of JMRTD's protocols failed. */
    Refusal failure() {
        return new Refusal(isLifted ? "card_lifted" : hasRefusedKey ? "wrong_access_key" : "chip_refused");
    }

    private ResponseAPDU exchange(CommandAPDU command) throws Refusal {
        try {
            byte[] response = transport.transmit(command.getBytes());
            if (response.length >= 2) {
                return new ResponseAPDU(response);
            }
            throw new EOFException();
        } catch (IOException gone) {
            isLifted = true;
            throw new Refusal("card_lifted");
        }
    }

    @Override
    public ResponseAPDU transmit(CommandAPDU command) throws CardServiceException {
        try {
            return send(command);
        } catch (Refusal refusal) {
            throw new CardServiceException(refusal.code);
        }
    }

    @Override
    public void open() {}

    @Override
    public void close() {}

    @Override
    public boolean isOpen() {
        return true;
    }

    @Override
    public byte[] getATR() {
        return new byte[0];
    }

    @Override
    public boolean isConnectionLost(Exception error) {
        return isLifted;
    }
}
