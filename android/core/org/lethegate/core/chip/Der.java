package org.lethegate.core.chip;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigInteger;
import java.util.Arrays;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1InputStream;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1TaggedObject;
import org.lethegate.core.Refusal;

/** The chip's files, by Bouncy Castle's parser, whose unchecked exceptions {@link #read} turns into ours. */
final class Der {
    interface Reading<T> {
        T run() throws IOException, Refusal;
    }

    private Der() {}

    static <T> T read(Reading<T> reading) throws Refusal {
        try {
            return reading.run();
        } catch (IOException | RuntimeException | StackOverflowError damaged) {
            throw new Refusal("malformed");
        }
    }

    /** What stands inside a file's own tag. */
    static ASN1Primitive content(byte[] file) throws IOException {
        ASN1Primitive whole = ASN1Primitive.fromByteArray(file);
        return whole instanceof ASN1TaggedObject tagged
                ? tagged.getExplicitBaseObject().toASN1Primitive()
                : whole;
    }

    /** Without the padding that a chip may have after it. */
    static byte[] firstElement(byte[] data) throws Refusal {
        return read(() -> {
            ByteArrayInputStream rest = new ByteArrayInputStream(data);
            new ASN1InputStream(rest, data.length).readObject();
            return Arrays.copyOf(data, data.length - rest.available());
        });
    }

    static ASN1Sequence sequence(ASN1Encodable value) {
        return ASN1Sequence.getInstance(value);
    }

    static String oid(ASN1Encodable sequence) {
        return ASN1ObjectIdentifier.getInstance(sequence(sequence).getObjectAt(0))
                .getId();
    }

    /** Read without a sign, which some states leave out. */
    static BigInteger number(ASN1Encodable sequence, int place) {
        return ASN1Integer.getInstance(sequence(sequence).getObjectAt(place)).getPositiveValue();
    }
}
