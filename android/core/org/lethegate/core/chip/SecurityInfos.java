package org.lethegate.core.chip;

import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1Set;
import org.lethegate.core.Refusal;

/** Which protocols a chip offers, in EF.CardAccess or DG14 (Doc 9303 part 11, section 9.2), in the file's order. */
final class SecurityInfos {
    static final String BSI = "0.4.0.127.0.7.2.2.";

    /** Real chips list fewer than ten. */
    private static final int MAX_INFOS = 32;

    private static final Pattern PACE = Pattern.compile(Pattern.quote(BSI) + "4\\.[12346]\\.[1-4]");
    private static final Pattern CHIP_KEY = Pattern.compile(Pattern.quote(BSI) + "1\\.[12]");

    /** The number is a key's or a parameter set's id, or null. */
    record Entry(String oid, ASN1Encodable required, BigInteger number) {
        boolean isSameOffer(Entry other) {
            return oid.equals(other.oid) && Objects.equals(number, other.number);
        }
    }

    private final List<Entry> entries = new ArrayList<>();

    SecurityInfos(Optional<byte[]> file) throws Refusal {
        if (file.isPresent()) {
            Der.read(() -> {
                for (ASN1Encodable each : ASN1Set.getInstance(Der.content(file.get()))) {
                    ASN1Sequence info = Der.sequence(each);
                    boolean hasNumber = info.size() > 2 && info.getObjectAt(2) instanceof ASN1Integer;
                    entries.add(new Entry(Der.oid(info), info.getObjectAt(1), hasNumber ? Der.number(info, 2) : null));
                }
                return entries;
            });
        }
        if (entries.size() > MAX_INFOS) {
            throw new Refusal("malformed");
        }
    }

    /** The strongest cipher first. */
    List<Entry> paceOffers() {
        Comparator<Entry> byCipher = Comparator.comparing(each -> each.oid.charAt(each.oid.length() - 1));
        return entries.stream()
                .filter(each -> PACE.matcher(each.oid).matches())
                .sorted(byCipher.reversed())
                .collect(Collectors.toList());
    }

    /** The first, which is the one that the mediator tests. */
    Optional<ChipKey> chipKey() throws Refusal {
        for (Entry key : entries) {
            if (CHIP_KEY.matcher(key.oid).matches()) {
                String family = BSI + "3." + key.oid.charAt(key.oid.length() - 1) + ".";
                List<String> named = entries.stream()
                        .filter(each -> each.oid.startsWith(family))
                        .filter(each -> key.number == null || each.number == null || each.number.equals(key.number))
                        .map(Entry::oid)
                        .collect(Collectors.toList());
                return Optional.of(Der.read(
                        () -> new ChipKey(Der.sequence(key.required).getObjectAt(0), key.number, family, named)));
            }
        }
        return Optional.empty();
    }
}
