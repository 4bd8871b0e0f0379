package org.lethegate.app;

import android.app.Activity;
import android.content.ActivityNotFoundException;
import android.content.Intent;
import android.net.Uri;
import android.nfc.NfcAdapter;
import android.os.Bundle;
import android.provider.Browser;
import android.provider.Settings;
import android.view.View;
import android.view.WindowManager;
import android.view.inputmethod.InputMethodManager;
import android.widget.ScrollView;
import java.util.Optional;

/** The one window. It draws the flow's screen, and brings it links and chips. */
public final class MainActivity extends Activity {
    private static final int READER_FLAGS =
            NfcAdapter.FLAG_READER_NFC_A | NfcAdapter.FLAG_READER_NFC_B | NfcAdapter.FLAG_READER_SKIP_NDEF_CHECK;
    /** The system's check that a chip is still there can end its session, and a mediator behind Tor is slow. */
    private static final int PRESENCE_CHECK_MILLISECONDS = 5_000;

    private Flow flow;
    private ScrollView scroller;
    private Screen drawn;
    private boolean isInFront;
    /** Android ignores a request for reader mode while NFC is off. */
    private boolean wasNfcOn;

    @Override
    protected void onCreate(Bundle saved) {
        super.onCreate(saved);
        getWindow().addFlags(WindowManager.LayoutParams.FLAG_SECURE);
        scroller = new ScrollView(this);
        scroller.setFitsSystemWindows(true);
        scroller.setImportantForContentCapture(View.IMPORTANT_FOR_CONTENT_CAPTURE_NO_EXCLUDE_DESCENDANTS);
        setContentView(scroller);
        Object kept = getLastNonConfigurationInstance();
        flow = kept instanceof Flow earlier ? earlier : new Flow(((WalletApplication) getApplication()).wallet());
        flow.display = new Display();
        if (flow.screen != null) {
            flow.display.redraw();
        } else if (saved != null || !follow(getIntent())) {
            flow.goHome();
        }
    }

    @Override
    protected void onNewIntent(Intent intent) {
        super.onNewIntent(intent);
        follow(intent);
    }

    @Override
    public Object onRetainNonConfigurationInstance() {
        return flow;
    }

    @Override
    protected void onResume() {
        super.onResume();
        isInFront = true;
        flow.cameBack();
        flow.display.lookForChip();
    }

    /** NFC may have been turned on meanwhile. */
    @Override
    public void onWindowFocusChanged(boolean hasFocus) {
        super.onWindowFocusChanged(hasFocus);
        if (hasFocus && flow.screen.readsChip()) {
            if (!wasNfcOn) {
                flow.display.lookForChip();
            }
            flow.display.redraw();
        }
    }

    @Override
    protected void onPause() {
        isInFront = false;
        flow.left();
        adapter().ifPresent(nfc -> nfc.disableReaderMode(this));
        super.onPause();
    }

    @Override
    protected void onDestroy() {
        if (!isChangingConfigurations()) {
            flow.work.cancel();
        }
        super.onDestroy();
    }

    @Override
    public void onBackPressed() {
        if (!flow.screen.goBack()) {
            moveTaskToBack(true);
        }
    }

    /** A link from the list of recent apps is an old one, and would only tell its site that the app was opened. */
    private boolean follow(Intent intent) {
        if (intent.getData() == null || (intent.getFlags() & Intent.FLAG_ACTIVITY_LAUNCHED_FROM_HISTORY) != 0) {
            return false;
        }
        // Chrome and Firefox name themselves there.
        flow.browser = intent.getStringExtra(Browser.EXTRA_APPLICATION_ID);
        flow.open(intent.getDataString());
        return true;
    }

    private Optional<NfcAdapter> adapter() {
        return Optional.ofNullable(NfcAdapter.getDefaultAdapter(this));
    }

    private final class Display implements Flow.Display {
        @Override
        public void redraw() {
            Page page = new Page(MainActivity.this);
            flow.screen.draw(page);
            scroller.removeAllViews();
            scroller.addView(page.column);
            scroller.setKeepScreenOn(flow.screen.readsChip() || flow.screen instanceof WorkingScreen);
            if (drawn != flow.screen) {
                drawn = flow.screen;
                scroller.scrollTo(0, 0);
                getSystemService(InputMethodManager.class).hideSoftInputFromWindow(scroller.getWindowToken(), 0);
            }
        }

        /** On every screen, so that no other app is handed a document that lies on the phone. */
        @Override
        public void lookForChip() {
            adapter().filter(nfc -> isInFront).ifPresent(nfc -> {
                wasNfcOn = nfc.isEnabled();
                Bundle options = new Bundle();
                options.putInt(NfcAdapter.EXTRA_READER_PRESENCE_CHECK_DELAY, PRESENCE_CHECK_MILLISECONDS);
                nfc.disableReaderMode(MainActivity.this);
                nfc.enableReaderMode(
                        MainActivity.this, tag -> runOnUiThread(() -> flow.screen.found(tag)), READER_FLAGS, options);
            });
        }

        @Override
        public boolean openInBrowser(String url) {
            Intent intent = new Intent(Intent.ACTION_VIEW, Uri.parse(url)).addCategory(Intent.CATEGORY_BROWSABLE);
            return start(new Intent(intent).setPackage(flow.browser)) || start(intent);
        }

        @Override
        public void openNfcSettings() {
            if (!start(new Intent(Settings.ACTION_NFC_SETTINGS))) {
                start(new Intent(Settings.ACTION_SETTINGS));
            }
        }

        @Override
        public Optional<Boolean> isNfcOn() {
            return adapter().map(NfcAdapter::isEnabled);
        }

        private boolean start(Intent intent) {
            try {
                startActivity(intent);
                return true;
            } catch (ActivityNotFoundException none) {
                return false;
            }
        }
    }
}
