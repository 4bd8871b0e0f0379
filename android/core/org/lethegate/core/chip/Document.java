package org.lethegate.core.chip;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.lethegate.core.Refusal;

/** The files that a proof needs, each as the issuing state's list has it. They live as long as one tap. */
public final class Document {
    private final SecurityObject securityObject;
    private final byte[] dg1;
    private final Map<String, byte[]> publicFiles = new LinkedHashMap<>();
    private final Optional<ChipKey> chipKey;
    private final int activeSignatureBytes;

    Document(SecurityObject securityObject, byte[] sod, Map<Integer, byte[]> groups, SecurityInfos infos)
            throws Refusal {
        this.securityObject = securityObject;
        dg1 = groups.get(1);
        publicFiles.put("sod", sod);
        groups.keySet().stream()
                .filter(number -> number != 1)
                .forEach(number -> publicFiles.put("dg" + number, groups.get(number)));
        chipKey = infos.chipKey();
        activeSignatureBytes = groups.containsKey(15) ? Der.read(() -> modulusBytes(groups.get(15))) : 0;
    }

    public SecurityObject securityObject() {
        return securityObject;
    }

    /** Name, number and dates. It never leaves the phone. */
    public byte[] dg1() {
        return dg1;
    }

    /** What the mediator sees, by the names under which it takes them. */
    public Map<String, byte[]> publicFiles() {
        return publicFiles;
    }

    public Optional<ChipKey> chipKey() {
        return chipKey;
    }

    public boolean isUncopyable() {
        return chipKey.isPresent() || publicFiles.containsKey("dg15");
    }

    /** Of Active Authentication by RSA; otherwise zero. */
    public int activeSignatureBytes() {
        return activeSignatureBytes;
    }

    private static int modulusBytes(byte[] dg15) throws IOException {
        SubjectPublicKeyInfo key = SubjectPublicKeyInfo.getInstance(Der.content(dg15));
        boolean isRsa = key.getAlgorithm().getAlgorithm().on(PKCSObjectIdentifiers.pkcs_1);
        return isRsa ? Der.number(key.parsePublicKey(), 0).bitLength() / 8 : 0;
    }
}
