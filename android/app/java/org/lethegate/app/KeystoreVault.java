package org.lethegate.app;

import android.security.keystore.KeyGenParameterSpec;
import android.security.keystore.KeyProperties;
import android.util.AtomicFile;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Optional;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import org.lethegate.core.Refusal;
import org.lethegate.core.Vault;

/** The wallet's file: a version, a nonce, and AES-GCM under a key that never leaves the Android Keystore. */
final class KeystoreVault implements Vault {
    private static final String KEYSTORE = "AndroidKeyStore";
    private static final String ALIAS = "wallet";
    private static final String CIPHER = "AES/GCM/NoPadding";
    private static final byte[] VERSION = {1};
    private static final int NONCE_BYTES = 12;
    private static final int TAG_BITS = 128;
    private static final int KEY_BITS = 256;

    private final AtomicFile file;

    KeystoreVault(File path) {
        file = new AtomicFile(path);
    }

    @Override
    public Optional<byte[]> read() throws Refusal {
        if (!file.getBaseFile().exists()) {
            return Optional.empty();
        }
        try {
            byte[] stored = file.readFully();
            if (stored[0] != VERSION[0]) {
                throw new Refusal("newer_format");
            }
            Cipher cipher = Cipher.getInstance(CIPHER);
            GCMParameterSpec nonce = new GCMParameterSpec(TAG_BITS, stored, VERSION.length, NONCE_BYTES);
            cipher.init(Cipher.DECRYPT_MODE, keystore().getKey(ALIAS, null), nonce);
            cipher.updateAAD(VERSION);
            int start = VERSION.length + NONCE_BYTES;
            return Optional.of(cipher.doFinal(stored, start, stored.length - start));
        } catch (IOException | GeneralSecurityException | RuntimeException unreadable) {
            throw new Refusal("bad_wallet");
        }
    }

    @Override
    public void write(byte[] content) throws Refusal {
        FileOutputStream draft = null;
        try {
            Cipher cipher = Cipher.getInstance(CIPHER);
            cipher.init(
                    Cipher.ENCRYPT_MODE,
                    keystore().containsAlias(ALIAS) ? keystore().getKey(ALIAS, null) : newKey());
            cipher.updateAAD(VERSION);
            byte[] sealed = cipher.doFinal(content);
            draft = file.startWrite();
            draft.write(VERSION);
            draft.write(cipher.getIV());
            draft.write(sealed);
            draft.getFD().sync(); // finishWrite would only log a failure.
            file.finishWrite(draft);
        } catch (IOException | GeneralSecurityException | RuntimeException failed) {
            file.failWrite(draft);
            throw new Refusal("cannot_save");
        }
    }

    @Override
    public void erase() throws Refusal {
        file.delete();
        try {
            keystore().deleteEntry(ALIAS);
        } catch (IOException | GeneralSecurityException failed) {
            throw new Refusal("cannot_save");
        }
    }

    private static KeyStore keystore() throws IOException, GeneralSecurityException {
        KeyStore keystore = KeyStore.getInstance(KEYSTORE);
        keystore.load(null);
        return keystore;
    }

    private static SecretKey newKey() throws GeneralSecurityException {
        KeyGenerator generator = KeyGenerator.getInstance(KeyProperties.KEY_ALGORITHM_AES, KEYSTORE);
        generator.init(
                new KeyGenParameterSpec.Builder(ALIAS, KeyProperties.PURPOSE_ENCRYPT | KeyProperties.PURPOSE_DECRYPT)
                        .setBlockModes(KeyProperties.BLOCK_MODE_GCM)
                        .setEncryptionPaddings(KeyProperties.ENCRYPTION_PADDING_NONE)
                        .setKeySize(KEY_BITS)
                        .build());
        return generator.generateKey();
    }
}
