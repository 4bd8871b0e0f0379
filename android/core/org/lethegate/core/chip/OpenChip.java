package org.lethegate.core.chip;

import java.security.GeneralSecurityException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import net.sf.scuba.smartcards.CardServiceException;
import net.sf.scuba.smartcards.CommandAPDU;
import org.bouncycastle.util.encoders.Hex;
import org.jmrtd.AccessKeySpec;
import org.jmrtd.BACKey;
import org.jmrtd.PACEKeySpec;
import org.jmrtd.lds.PACEInfo;
import org.jmrtd.protocol.BACAPDUSender;
import org.jmrtd.protocol.BACProtocol;
import org.jmrtd.protocol.PACEAPDUSender;
import org.jmrtd.protocol.PACEProtocol;
import org.lethegate.core.Progress;
import org.lethegate.core.Refusal;

/** A chip that JMRTD has opened by PACE or BAC, with its passport application selected (Doc 9303 part 11, 4.2). */
public final class OpenChip {
    private static final int CARD_ACCESS = 0x011C;
    private static final int SOD = 0x011D;
    private static final int DATA_GROUPS = 0x0100;
    /** A chip that could hide the last two could pass for one that has no way to prove itself. */
    private static final int[] NEEDED_GROUPS = {1, 14, 15};
    /** EF.SOD is most of what is read. */
    private static final int SOD_PERCENT = 70;

    private static final int SHORT_RESPONSE_BYTES = 256;
    private static final CommandAPDU SELECT_APPLICATION =
            new CommandAPDU(0, 0xA4, 0x04, 0x0C, Hex.decode("A0000002471001"));
    /** ISO 7816-4 has two ways to select the master file, and some chips know only one. */
    private static final List<CommandAPDU> SELECT_MASTER =
            List.of(new CommandAPDU(0, 0xA4, 0x00, 0x0C, Hex.decode("3F00")), new CommandAPDU(0, 0xA4, 0x00, 0x0C));

    private final Channel channel;
    private final AccessKey key;
    private CommandAPDU selectMaster = SELECT_MASTER.get(0);
    /** Null under BAC. */
    private SecurityInfos.Entry offer;

    public OpenChip(Transport transport, AccessKey key) throws Refusal {
        this.key = key;
        channel = new Channel(transport);
        channel.reopening = this::reopen;
        for (SecurityInfos.Entry each : new SecurityInfos(findCardAccess()).paceOffers()) {
            try {
                pace(each);
                offer = each;
                break;
            } catch (Refusal refusal) {
                if (!refusal.code.equals("chip_refused")) {
                    throw refusal;
                }
            }
        }
        enterApplication();
    }

    public Document read(Progress progress) throws Refusal {
        byte[] sod = demand(SOD, (done, size) -> progress.reached(Progress.Step.READING, SOD_PERCENT * done / size));
        SecurityObject signed = Der.read(() -> new SecurityObject(sod));
        Map<Integer, byte[]> groups = new LinkedHashMap<>();
        for (int number : NEEDED_GROUPS) {
            if (signed.lists(number)) {
                int percent = SOD_PERCENT + (100 - SOD_PERCENT) * (groups.size() + 1) / NEEDED_GROUPS.length;
                groups.put(
                        number,
                        demand(DATA_GROUPS + number, (done, size) -> progress.reached(Progress.Step.READING, percent)));
                signed.requireSigned(number, groups.get(number));
            }
        }
        // Section 4.2.1: EF.CardAccess is not signed, so the choice made from it is checked against DG14.
        SecurityInfos infos = new SecurityInfos(Optional.ofNullable(groups.get(14)));
        if (offer != null
                && !infos.paceOffers().isEmpty()
                && infos.paceOffers().stream().noneMatch(offer::isSameOffer)) {
            throw new Refusal("altered_group");
        }
        return new Document(signed, sod, groups, infos);
    }

    public Genuineness genuineness() {
        return new Genuineness(channel);
    }

    private byte[] demand(int id, Channel.FileProgress progress) throws Refusal {
        return channel.readFile(id, progress).orElseThrow(() -> new Refusal("withheld_group"));
    }

    /** A SELECT's status says little: a chip may refuse and be there, or the reverse. */
    private Optional<byte[]> findCardAccess() throws Refusal {
        for (CommandAPDU each : SELECT_MASTER) {
            channel.send(each);
            Optional<byte[]> file = channel.readFile(CARD_ACCESS, (done, size) -> {});
            if (file.isPresent()) {
                selectMaster = each;
                return file;
            }
        }
        return Optional.empty();
    }

    private void pace(SecurityInfos.Entry chosen) throws Refusal {
        PACEProtocol protocol = new PACEProtocol(
                new PACEAPDUSender(channel.card), null, SHORT_RESPONSE_BYTES, SHORT_RESPONSE_BYTES, true);
        try {
            AccessKeySpec secret = key.spec instanceof BACKey printed ? PACEKeySpec.createMRZKey(printed) : key.spec;
            channel.session = protocol.doPACE(
                            secret, chosen.oid(), PACEInfo.toParameterSpec(chosen.number()), chosen.number())
                    .getWrapper();
        } catch (CardServiceException | GeneralSecurityException | RuntimeException failed) {
            throw channel.card.failure();
        }
    }

    private void enterApplication() throws Refusal {
        if (channel.send(SELECT_APPLICATION).getSW() != Card.OK) {
            throw new Refusal("not_a_passport");
        }
        if (offer != null) {
            return;
        }
        if (!(key.spec instanceof BACKey)) {
            throw new Refusal("needs_mrz");
        }
        try {
            channel.session = new BACProtocol(new BACAPDUSender(channel.card), SHORT_RESPONSE_BYTES, true)
                    .doBAC(key.spec)
                    .getWrapper();
        } catch (CardServiceException | RuntimeException failed) {
            throw channel.card.failure();
        }
    }

    /** By the same protocol as at first, so that a forged error cannot lead to a weaker one. */
    private void reopen() throws Refusal {
        if (channel.send(selectMaster).getSW() != Card.OK) {
            channel.send(selectMaster); // The first plain command may only have ended the old session.
        }
        if (offer != null) {
            pace(offer);
        }
        enterApplication();
    }
}
