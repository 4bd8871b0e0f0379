package android.nfc;

/** Robolectric's NFC adapter names this class of Android 14, and cannot load on Android 11 without it. */
public final class NfcAntennaInfo {
    private NfcAntennaInfo() {}
}
