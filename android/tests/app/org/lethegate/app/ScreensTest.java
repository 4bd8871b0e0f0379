package org.lethegate.app;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNotNull;
import static org.junit.Assert.assertSame;
import static org.junit.Assert.assertTrue;

import android.app.Application;
import android.content.Intent;
import android.nfc.NfcAdapter;
import android.provider.Settings;
import android.view.WindowManager;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.security.cert.CertStore;
import java.security.cert.CollectionCertStoreParameters;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.junit.Before;
import org.junit.Test;
import org.junit.runner.RunWith;
import org.robolectric.RobolectricTestRunner;
import org.robolectric.RuntimeEnvironment;
import org.robolectric.annotation.Config;
import org.robolectric.annotation.GraphicsMode;
import org.robolectric.shadow.api.Shadow;
import org.robolectric.shadows.ShadowLog;
import org.robolectric.shadows.ShadowNfcAdapter;
import org.robolectric.shadows.ShadowPackageManager;
import org.robolectric.shadows.ShadowSystemClock;

/** The app from the link to the result, on Android 11. */
@RunWith(RobolectricTestRunner.class)
@GraphicsMode(GraphicsMode.Mode.NATIVE)
@Config(sdk = 30, shadows = WiredIsoDep.class, qualifiers = "en-w360dp-h640dp-hdpi")
public class ScreensTest {
    private static final String[] PRINTED = {"l898902c3", "12", "8", "1974", "31", "12", "2039"};

    private final Application application = RuntimeEnvironment.getApplication();

    public ScreensTest() {}

    @Before
    public void switchOn() {
        Security.addProvider(new PretendKeystore());
        PretendKeystore.KEYS.clear();
        Shadow.<ShadowPackageManager>extract(application.getPackageManager())
                .setSystemFeature("android.hardware.nfc", true);
        Shadow.<ShadowNfcAdapter>extract(NfcAdapter.getDefaultAdapter(application))
                .setEnabled(true);
        WiredIsoDep.beforeCommand = () -> {};
    }

    @Test
    public void aTapProvesAndThenACredentialAnswersAtOnce() throws Exception {
        Intent link = Phone.viewing(Stage.ask("/link", "/adult"));
        assertNotNull(application.getPackageManager().resolveActivity(link, 0));
        Phone phone = new Phone(link.getDataString());
        phone.sees("You are at least 18 years old");
        phone.sees("A mediator, " + Stage.ask("/mediator", ""));
        phone.photograph("consent");
        phone.presses("Prove it with my document").sees("Document number");
        assertTrue((phone.controller.get().getWindow().getAttributes().flags & WindowManager.LayoutParams.FLAG_SECURE)
                != 0);
        phone.types(PRINTED).photograph("document");
        phone.presses("Continue").photograph("tap");
        CountDownLatch seen = pauseAtCommand(14);
        phone.touches("adult");
        phone.sees("Reading the chip");
        phone.photograph("reading");
        seen.countDown();
        phone.sees("Finish at");
        phone.photograph("proved");
        phone.presses("Back to the browser");
        assertEquals("admitted", Stage.ask("/url", phone.opened().getDataString()));
        assertEquals(List.of(), storedFiles());

        phone.presses("Get a credential").photograph("credential");
        phone.presses("Agree").sees("Document number");
        assertEquals(List.of(PRINTED), phone.typed());
        phone.presses("Continue").touches("adult");
        phone.sees("Credential, until the end of");
        phone.photograph("home");
        assertEquals(List.of(application.getNoBackupFilesDir().toPath().resolve("wallet")), storedFiles());
        assertFalse(new String(Files.readAllBytes(storedFiles().get(0)), StandardCharsets.ISO_8859_1)
                .contains("age_over_18"));
        assertEquals(256, PretendKeystore.asked.getKeySize());

        phone.controller.newIntent(Phone.viewing(Stage.ask("/link", "/adult") + "&show_code=1"));
        phone.sees("they want your proof");
        phone.presses("Prove it").sees("type this into the page");
        phone.photograph("code");
        assertEquals("admitted", Stage.ask("/code", phone.sees("-").getText().toString()));

        phone.controller.newIntent(Phone.viewing(Stage.ask("/link", "/narrow")));
        phone.sees("Your credential does not answer this");
        phone.presses("No, thanks").presses("Forget").sees("for good?");
        phone.presses("Forget").sees("no credential yet");
        assertFalse(ShadowLog.getLogs().stream().anyMatch(each -> each.tag.matches("(?i).*(lethegate|jmrtd).*")));
    }

    @Test
    public void eachMishapSaysWhatToDoAndLosesNothingTyped() {
        Phone phone = new Phone(Stage.ask("/link", "/adult"));
        phone.presses("Prove it with my document").sees("Document number");
        phone.types("L898902C3", "12", "13", "1974", "31", "12", "2039")
                .presses("Continue")
                .sees("Check both dates");
        String[] wrong = PRINTED.clone();
        wrong[0] = "L8989O2C3";
        phone.nfc().setEnabled(false);
        phone.types(wrong).presses("Continue").sees("NFC is turned off");
        phone.photograph("nfc-off");
        assertEquals(
                Settings.ACTION_NFC_SETTINGS,
                phone.presses("Open NFC settings").opened().getAction());
        phone.nfc().setEnabled(true);
        NfcAdapter.getDefaultAdapter(application).disableReaderMode(phone.controller.get()); // As Android has it.
        phone.controller.windowFocusChanged(true);
        assertFalse(phone.text().contains("turned off"));

        phone.touches("adult");
        phone.sees("did not accept what you typed");
        phone.photograph("wrong-number");
        phone.controller.recreate();
        assertEquals(List.of(wrong), phone.typed());
        phone.types(PRINTED).presses("Continue").touches("lifted");
        phone.sees("The phone lost the chip");
        phone.touches("copy");
        phone.sees("taken for a copy");

        Stage.ask("/network", "down");
        phone.presses("Try again").touches("adult");
        phone.sees("Check that you are online");
        Stage.ask("/network", "up");
        phone.controller.get().onBackPressed();
        assertEquals(List.of(PRINTED), phone.typed());
        phone.presses("Use the card access number").types("123456");
        phone.presses("Continue").touches("minor");
        phone.sees("does not show the age");
        phone.photograph("minor");
        assertEquals(List.of("123456"), phone.presses("Use another document").typed());
        assertEquals(List.of(PRINTED), phone.presses("Use the number and dates").typed());
        phone.presses("Continue").touches("adult");
        assertEquals(
                "admitted",
                Stage.ask("/url", phone.presses("Back to the browser").opened().getDataString()));
    }

    @Test
    @Config(qualifiers = "+night", fontScale = 1.8f)
    public void aNarrowQuestionNeedsASecondYesAlsoInTheDarkWithLargeFonts() {
        Phone phone = new Phone(Stage.ask("/link", "/narrow"));
        phone.sees("Denmark, Finland, and Sweden");
        assertFalse(phone.sees("Prove it with my document").isEnabled());
        phone.photograph("narrow-dark-large");
        phone.presses("Answer it anyway").presses("Prove it with my document").sees("Document number");
        phone.types(PRINTED).photograph("document-dark-large");
    }

    @Test
    public void cancellingATapStopsItBeforeTheMediator() {
        Phone phone = new Phone(Stage.ask("/link", "/adult"));
        phone.presses("Prove it with my document").sees("Document number");
        CountDownLatch cancelled = pauseAtCommand(14);
        phone.types(PRINTED).presses("Continue").touches("adult");
        phone.sees("Reading the chip");
        phone.presses("Back");
        cancelled.countDown();
        assertTrue(Integer.parseInt(Stage.ask("/commands-once-quiet", "")) <= 15);
        assertEquals(List.of(PRINTED), phone.typed());
    }

    @Test
    public void cancellingACredentialKeepsNone() {
        Phone phone = new Phone(null);
        phone.presses("Get a credential").sees("The mediator’s address");
        phone.types(Stage.ask("/mediator", "")).presses("Agree").sees("Document number");
        phone.types(PRINTED).presses("Continue").touches("adult");
        phone.sees("put the document away");
        phone.presses("Cancel").sees("no credential yet");
        phone.waitUntilNothingRuns();
        new Phone(null).sees("no credential yet");
    }

    @Test
    public void whatWasTypedOutlastsAShortAbsenceOnly() {
        Phone phone = new Phone(Stage.ask("/link", "/adult"));
        phone.presses("Prove it with my document").sees("Document number");
        phone.types(PRINTED);
        for (int minutes : new int[] {4, 6}) {
            phone.controller.pause();
            ShadowSystemClock.advanceBy(Duration.ofMinutes(minutes));
            phone.controller.resume();
            assertEquals(minutes == 4 ? PRINTED[0] : "", phone.typed().get(0));
        }
    }

    @Test
    public void aProxyThatIsDownLetsNothingPastIt() {
        Phone phone = new Phone(null);
        phone.presses("Settings").presses("Use a SOCKS proxy").photograph("settings");
        phone.types("nowhere").presses("Save").sees("Write the proxy’s address like");
        phone.presses("Try again")
                .types("127.0.0.1:" + Stage.ask("/free-port", ""))
                .presses("Save")
                .sees("no credential yet");
        phone.controller.newIntent(Phone.viewing(Stage.ask("/link", "/adult")));
        phone.sees("The proxy does not answer");
        phone.presses("Settings")
                .presses("Use a SOCKS proxy")
                .presses("Save")
                .presses("Try again")
                .sees("asks you to prove");
    }

    @Test
    public void aWalletWhoseKeyIsLostOrWhoseFileWasAlteredOpensNothingUntilItIsForgotten() throws Exception {
        Phone phone = new Phone(null);
        phone.presses("Settings").presses("Save").sees("no credential yet");
        Path file = storedFiles().get(0);
        byte[] good = Files.readAllBytes(file);
        byte[] altered = good.clone();
        altered[20] ^= 1;
        Files.write(file, altered);
        new Phone(Stage.ask("/link", "/adult")).sees("Your wallet cannot be opened");
        Files.write(file, good);
        PretendKeystore.KEYS.clear();
        Phone later = new Phone(null);
        later.presses("Forget everything").sees("for good?");
        later.presses("Forget").sees("no credential yet");
    }

    @Test
    public void theFirstFormatOfTheWalletOpens() throws Exception {
        Path recorded = Path.of(System.getProperty("formats"), "android-1");
        PretendKeystore.KEYS.put(
                "wallet", new SecretKeySpec(Files.readAllBytes(recorded.resolve("keystore.key")), "AES"));
        Files.copy(
                recorded.resolve("wallet"),
                application.getNoBackupFilesDir().toPath().resolve("wallet"));
        Phone phone = new Phone(null);
        phone.sees("July 2030");
        phone.sees("From https://mediator.example");
        phone.presses("Get a credential").sees("The mediator’s address");
        assertEquals(List.of("https://mediator.example"), phone.typed());
        phone.presses("Cancel").presses("Settings").sees("The proxy’s address");
        assertEquals(List.of("127.0.0.1:9150"), phone.typed());
    }

    @Test
    public void ourBouncyCastleTakesThePlaceOfAndroidsAndHasWhatItsTlsNeeds() throws Exception {
        Security.removeProvider("BC");
        Security.insertProviderAt(new Provider("BC", "1", "cut down") {}, 1);
        application.onCreate();
        assertSame(BouncyCastleProvider.class, Security.getProvider("BC").getClass());
        KeyStore.getInstance("BKS", "BC").load(null, null);
        CertStore.getInstance("Collection", new CollectionCertStoreParameters(), "BC");
        assertTrue(BouncyCastleProvider.class
                .getResource("BouncyCastleProvider.class")
                .toString()
                .contains("shrunk.jar"));
    }

    private static CountDownLatch pauseAtCommand(int number) {
        CountDownLatch release = new CountDownLatch(1);
        AtomicInteger count = new AtomicInteger();
        WiredIsoDep.beforeCommand = () -> {
            try {
                if (count.incrementAndGet() == number) {
                    release.await();
                }
            } catch (InterruptedException stopped) {
                throw new AssertionError(stopped);
            }
        };
        return release;
    }

    private List<Path> storedFiles() throws IOException {
        try (Stream<Path> all = Files.walk(application.getDataDir().toPath())) {
            return all.filter(Files::isRegularFile).toList();
        }
    }
}
