package org.lethegate.core.chip;

import java.math.BigInteger;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.util.ArrayList;
import java.util.List;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x9.ECNamedCurveTable;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.jcajce.provider.asymmetric.util.EC5Util;
import org.bouncycastle.math.ec.ECCurve;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.util.BigIntegers;
import org.jmrtd.lds.PACEInfo;
import org.lethegate.core.Refusal;

/** A chip's key for Chip Authentication: its group, and the ciphers that go with it. */
public final class ChipKey {
    /** By the last arc of a protocol's identifier, less one. */
    private static final List<String> CIPHERS = List.of("3des", "aes128", "aes192", "aes256");

    private static final String EC = "1.2.840.10045.2.1";
    private static final String DH_WITH_ORDER = "1.2.840.10046.2.1";
    private static final String STANDARDISED = "0.4.0.127.0.7.1.2";
    private static final int STANDARD_MODULAR_GROUPS = 3;
    private static final int MAX_MODULUS_BITS = 4096;

    /** Null if the chip has one key. */
    final BigInteger id;
    /** To try in turn: those that the chip names, or all if it names none. */
    final List<String> ciphers = new ArrayList<>();

    private final String family;
    /** Either a curve; or a modulus, with the subgroup's order where that is known. */
    private ECCurve curve;

    private BigInteger modulus;
    private BigInteger order;

    ChipKey(ASN1Encodable algorithm, BigInteger id, String family, List<String> protocols) throws Refusal {
        this.id = id;
        this.family = family;
        CIPHERS.stream().filter(each -> protocols.contains(protocol(each))).forEach(each -> ciphers.add(0, each));
        if (ciphers.isEmpty()) {
            ciphers.addAll(CIPHERS);
        }
        ASN1Encodable parameters = Der.sequence(algorithm).getObjectAt(1);
        switch (Der.oid(algorithm)) {
            case EC ->
                curve = (parameters instanceof ASN1ObjectIdentifier name
                                ? ECNamedCurveTable.getByOID(name)
                                : X9ECParameters.getInstance(parameters))
                        .getCurve();
            case STANDARDISED -> useStandard(PACEInfo.toParameterSpec(Der.number(algorithm, 1)));
            default -> useModular(parameters, Der.oid(algorithm).equals(DH_WITH_ORDER));
        }
    }

    /** The mediator's key, if it is in the group. One that is not could draw the chip's private key out of it. */
    public byte[] checked(byte[] element) throws Refusal {
        if (curve != null) {
            try {
                ECPoint point = curve.decodePoint(element);
                if (!point.isInfinity() && point.isValid()) {
                    return point.getEncoded(false);
                }
            } catch (RuntimeException offCurve) {
                throw new Refusal("invalid_point");
            }
        } else {
            BigInteger value = new BigInteger(1, element);
            boolean isInRange =
                    value.compareTo(BigInteger.ONE) > 0 && value.compareTo(modulus.subtract(BigInteger.ONE)) < 0;
            if (isInRange && (order == null || value.modPow(order, modulus).equals(BigInteger.ONE))) {
                return BigIntegers.asUnsignedByteArray(value);
            }
        }
        throw new Refusal("invalid_point");
    }

    String protocol(String cipher) {
        return family + (CIPHERS.indexOf(cipher) + 1);
    }

    private void useStandard(AlgorithmParameterSpec group) {
        if (group instanceof PACEInfo.DHCParameterSpec modular) {
            modulus = modular.getP();
            order = modular.getQ();
        } else {
            curve = EC5Util.convertCurve(((ECParameterSpec) group).getCurve());
        }
    }

    private void useModular(ASN1Encodable parameters, boolean hasOrder) throws Refusal {
        modulus = Der.number(parameters, 0);
        order = hasOrder ? Der.number(parameters, 2) : null;
        if (modulus.bitLength() > MAX_MODULUS_BITS) {
            throw new Refusal("malformed");
        }
        for (int number = 0; number < STANDARD_MODULAR_GROUPS; number++) {
            PACEInfo.DHCParameterSpec known = (PACEInfo.DHCParameterSpec) PACEInfo.toParameterSpec(number);
            if (known.getP().equals(modulus) && known.getG().equals(Der.number(parameters, 1))) {
                useStandard(known);
            }
        }
    }
}
