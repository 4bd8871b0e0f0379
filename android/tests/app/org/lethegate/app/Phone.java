package org.lethegate.app;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertNotNull;
import static org.junit.Assert.assertTrue;

import android.content.Intent;
import android.graphics.Bitmap;
import android.graphics.Canvas;
import android.net.Uri;
import android.nfc.NfcAdapter;
import android.view.View;
import android.view.ViewGroup;
import android.widget.Button;
import android.widget.EditText;
import android.widget.ImageView;
import android.widget.ScrollView;
import android.widget.TextView;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import org.robolectric.Robolectric;
import org.robolectric.android.controller.ActivityController;
import org.robolectric.shadow.api.Shadow;
import org.robolectric.shadows.ShadowActivity;
import org.robolectric.shadows.ShadowLooper;
import org.robolectric.shadows.ShadowNfcAdapter;

/** The app, as a visitor sees and touches it. */
final class Phone {
    private static final long PATIENCE_NANOSECONDS = 60_000_000_000L;

    final ActivityController<MainActivity> controller;

    /** Without a link, from the launcher. */
    Phone(String link) {
        Intent intent = link == null ? new Intent(Intent.ACTION_MAIN) : viewing(link);
        controller = Robolectric.buildActivity(MainActivity.class, intent).setup();
    }

    static Intent viewing(String link) {
        return new Intent(Intent.ACTION_VIEW, Uri.parse(link)).addCategory(Intent.CATEGORY_BROWSABLE);
    }

    /** Wait until the screen has these words, and return their view. */
    TextView sees(String words) {
        for (long start = System.nanoTime(); System.nanoTime() - start < PATIENCE_NANOSECONDS; ) {
            ShadowLooper.idleMainLooper();
            for (TextView each : all(TextView.class)) {
                if (each.getText().toString().contains(words)) {
                    return each;
                }
            }
            assertFalse(text(), text().contains("The app failed"));
            LockSupport.parkNanos(10_000_000);
        }
        throw new AssertionError("Not on the screen: " + words + "\n" + text());
    }

    String text() {
        return all(TextView.class).stream().map(TextView::getText).collect(Collectors.joining("\n"));
    }

    Phone presses(String label) {
        sees(label);
        Button button = all(Button.class).stream()
                .filter(each -> each.getText().toString().startsWith(label))
                .findFirst()
                .orElseThrow();
        assertTrue(label, button.isEnabled());
        button.performClick();
        return this;
    }

    Phone types(String... values) {
        List<EditText> fields = all(EditText.class);
        assertEquals(values.length, fields.size());
        for (int place = 0; place < values.length; place++) {
            fields.get(place).setText(values[place]);
        }
        return this;
    }

    List<String> typed() {
        return all(EditText.class).stream()
                .map(each -> each.getText().toString())
                .toList();
    }

    ShadowNfcAdapter nfc() {
        return Shadow.extract(NfcAdapter.getDefaultAdapter(controller.get()));
    }

    void touches(String document) {
        sees("Hold it to your phone");
        Stage.ask("/insert", document);
        assertTrue(nfc().isInReaderMode());
        nfc().dispatchTagDiscovered(ShadowNfcAdapter.createMockTag());
    }

    void waitUntilNothingRuns() {
        while (Thread.getAllStackTraces().values().stream()
                .flatMap(Arrays::stream)
                .anyMatch(each -> each.getClassName().equals(Work.class.getName()))) {
            LockSupport.parkNanos(50_000_000);
        }
    }

    Intent opened() {
        return Shadow.<ShadowActivity>extract(controller.get()).getNextStartedActivity();
    }

    /** Also checks that TalkBack can name every control, and that each is large enough and within the screen. */
    void photograph(String name) {
        ShadowLooper.idleMainLooper();
        ViewGroup scroller = all(ScrollView.class).get(0);
        int width = controller.get().getResources().getDisplayMetrics().widthPixels;
        float density = controller.get().getResources().getDisplayMetrics().density;
        View window = controller.get().getWindow().getDecorView();
        int height = Math.max(
                window.getHeight(), scroller.getChildAt(0).getHeight() + window.getHeight() - scroller.getHeight());
        window.measure(
                View.MeasureSpec.makeMeasureSpec(width, View.MeasureSpec.EXACTLY),
                View.MeasureSpec.makeMeasureSpec(height, View.MeasureSpec.EXACTLY));
        window.layout(0, 0, width, height);
        for (TextView each : all(TextView.class)) {
            if (each instanceof Button || each instanceof EditText) {
                assertTrue(each.getText().toString(), each.getHeight() >= 48 * density && each.getRight() <= width);
            }
            if (each instanceof EditText) {
                assertTrue(all(TextView.class).stream().anyMatch(label -> label.getLabelFor() == each.getId()));
                assertFalse(each.isSaveEnabled());
            }
        }
        all(ImageView.class).forEach(each -> assertNotNull(each.getContentDescription()));
        window.jumpDrawablesToCurrentState();
        Bitmap picture = Bitmap.createBitmap(width, height, Bitmap.Config.ARGB_8888);
        window.draw(new Canvas(picture));
        try (OutputStream out =
                Files.newOutputStream(Path.of(System.getProperty("pictures"), "android-" + name + ".png"))) {
            picture.compress(Bitmap.CompressFormat.PNG, 100, out);
        } catch (IOException failed) {
            throw new AssertionError(failed);
        }
    }

    private <T extends View> List<T> all(Class<T> kind) {
        List<T> found = new ArrayList<>();
        collect(controller.get().getWindow().getDecorView(), kind, found);
        return found;
    }

    private static <T extends View> void collect(View view, Class<T> kind, List<T> found) {
        if (kind.isInstance(view)) {
            found.add(kind.cast(view));
        }
        for (int place = 0; view instanceof ViewGroup group && place < group.getChildCount(); place++) {
            collect(group.getChildAt(place), kind, found);
        }
    }
}
