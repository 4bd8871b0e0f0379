package org.lethegate.core.chip;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.ASN1TaggedObject;
import org.bouncycastle.asn1.cms.ContentInfo;
import org.bouncycastle.asn1.cms.SignedData;
import org.bouncycastle.asn1.x500.AttributeTypeAndValue;
import org.bouncycastle.asn1.x500.RDN;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.lethegate.core.Refusal;

/** EF.SOD: the hashes of the data groups, and its signer's country. Its signature is the mediator's to check. */
public final class SecurityObject {
    /** In the order in which the kernel numbers them. */
    private static final List<String> HASH_NAMES = List.of("SHA-1", "SHA-224", "SHA-256", "SHA-384", "SHA-512");

    private static final String SHA2 = "2.16.840.1.101.3.4.2.";
    private static final List<String> HASH_OIDS = List.of("1.3.14.3.2.26", SHA2 + 4, SHA2 + 1, SHA2 + 2, SHA2 + 3);

    public final int hashNumber;
    public final String country;

    private final Map<Integer, byte[]> hashes = new HashMap<>();

    /** Call it through {@link Der#read}. */
    SecurityObject(byte[] file) throws IOException, Refusal {
        SignedData signed = SignedData.getInstance(
                ContentInfo.getInstance(Der.content(file)).getContent());
        byte[] content = ASN1OctetString.getInstance(
                        signed.getEncapContentInfo().getContent())
                .getOctets();
        ASN1Sequence list = Der.sequence(ASN1Primitive.fromByteArray(content));
        hashNumber = HASH_OIDS.indexOf(Der.oid(list.getObjectAt(1)));
        for (ASN1Encodable each : Der.sequence(list.getObjectAt(2))) {
            hashes.put(
                    Der.number(each, 0).intValue(),
                    ASN1OctetString.getInstance(Der.sequence(each).getObjectAt(1))
                            .getOctets());
        }
        if (hashNumber < 0 || !lists(1)) {
            throw new Refusal("malformed");
        }
        if (signed.getCertificates() == null || signed.getCertificates().size() == 0) {
            throw new Refusal("no_signer");
        }
        // Any other certificate there is the signer's CA, and the mediator takes no signer whose CA is of another
        // country.
        ASN1Sequence body = Der.sequence(
                Der.sequence(signed.getCertificates().getObjectAt(0)).getObjectAt(0));
        country = countryOf(
                X500Name.getInstance(body.getObjectAt(body.getObjectAt(0) instanceof ASN1TaggedObject ? 5 : 4)));
    }

    public byte[] hashOf(int group) {
        return hashes.get(group);
    }

    boolean lists(int group) {
        return hashes.containsKey(group);
    }

    void requireSigned(int group, byte[] data) throws Refusal {
        try {
            if (!MessageDigest.isEqual(
                    MessageDigest.getInstance(HASH_NAMES.get(hashNumber)).digest(data), hashOf(group))) {
                throw new Refusal("altered_group");
            }
        } catch (GeneralSecurityException noSuchHash) {
            throw new Refusal("fault");
        }
    }

    private static String countryOf(X500Name name) throws Refusal {
        for (RDN part : name.getRDNs(BCStyle.C)) {
            for (AttributeTypeAndValue each : part.getTypesAndValues()) {
                if (each.getType().equals(BCStyle.C)) {
                    return ((ASN1String) each.getValue()).getString().trim().toUpperCase(Locale.ROOT);
                }
            }
        }
        throw new Refusal("no_signer");
    }
}
