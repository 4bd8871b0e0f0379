package org.lethegate.app;

import android.content.Context;
import android.text.Editable;
import android.text.InputFilter;
import android.text.InputType;
import android.text.TextWatcher;
import android.view.View;
import android.view.ViewGroup;
import android.view.inputmethod.EditorInfo;
import android.widget.Button;
import android.widget.CheckBox;
import android.widget.EditText;
import android.widget.ImageView;
import android.widget.LinearLayout;
import android.widget.ProgressBar;
import android.widget.TextView;
import java.util.List;
import java.util.function.Consumer;
import org.lethegate.core.Fact;

/** One screen's column of views. Every text is plain, scales with the font, and scrolls. */
final class Page {
    private static final int GAP_DP = 12;

    final Words words;
    final LinearLayout column;

    private final Context context;

    Page(Context context) {
        this.context = context;
        words = new Words(context.getResources());
        column = new LinearLayout(context);
        column.setOrientation(LinearLayout.VERTICAL);
        column.setPadding(pixels(20), pixels(GAP_DP), pixels(20), pixels(24));
    }

    void title(int id) {
        TextView title = add(styled(R.style.Title, words.of(id)));
        title.setAccessibilityHeading(true);
        column.setAccessibilityPaneTitle(title.getText()); // TalkBack then announces the new screen.
    }

    void heading(String text) {
        add(styled(R.style.Heading, text)).setAccessibilityHeading(true);
    }

    TextView text(int id, Object... values) {
        return text(words.of(id, values));
    }

    TextView text(String text) {
        return add(styled(R.style.Body, text));
    }

    void quiet(int id, Object... values) {
        add(styled(R.style.Quiet, words.of(id, values)));
    }

    void notice(String text) {
        add(styled(R.style.Notice, text)).setAccessibilityLiveRegion(View.ACCESSIBILITY_LIVE_REGION_ASSERTIVE);
    }

    /** An address or a code, which reads from left to right in every language. */
    TextView literal(int style, String text) {
        TextView view = add(styled(style, text));
        view.setTextDirection(View.TEXT_DIRECTION_LTR);
        return view;
    }

    void facts(List<Fact> facts) {
        facts.forEach(each -> add(styled(R.style.Fact, words.of(each))));
    }

    Button button(int id, Runnable action) {
        return button(R.style.MainButton, id, action);
    }

    Button plainButton(int id, Runnable action) {
        return button(R.style.PlainButton, id, action);
    }

    void check(int id, boolean isChecked, Consumer<Boolean> change) {
        CheckBox box = add(new CheckBox(context));
        box.setText(id);
        box.setTextAppearance(R.style.Body);
        box.setMinHeight(pixels(48));
        box.setChecked(isChecked);
        box.setOnCheckedChangeListener((view, now) -> change.accept(now));
    }

    void field(int label, Typed.Text text, int inputType) {
        add(labelled(words.of(label), text, inputType));
    }

    /** Three fields, because countries write a date in different orders. */
    void date(int label, Typed.Day typed) {
        heading(words.of(label));
        LinearLayout row = add(new LinearLayout(context));
        int[] names = {R.string.day, R.string.month, R.string.year};
        Typed.Text[] parts = {typed.day, typed.month, typed.year};
        for (int place = 0; place < names.length; place++) {
            LinearLayout part = labelled(words.of(names[place]), parts[place], InputType.TYPE_CLASS_NUMBER);
            part.getChildAt(0)
                    .setContentDescription(words.of(R.string.part_of_date, words.of(label), words.of(names[place])));
            row.addView(part, new LinearLayout.LayoutParams(0, ViewGroup.LayoutParams.WRAP_CONTENT, 1));
        }
    }

    void picture(int drawable, int description) {
        ImageView view = add(new ImageView(context));
        view.setImageResource(drawable);
        view.setContentDescription(words.of(description));
    }

    ProgressBar bar(boolean isEndless) {
        ProgressBar bar = add(new ProgressBar(context, null, android.R.attr.progressBarStyleHorizontal));
        bar.setIndeterminate(isEndless);
        return bar;
    }

    private Button button(int style, int id, Runnable action) {
        Button button = add(new Button(context, null, 0, style));
        button.setText(id);
        button.setFilterTouchesWhenObscured(true); // Another app's overlay must not win a consent.
        button.setOnClickListener(view -> action.run());
        return button;
    }

    private LinearLayout labelled(String label, Typed.Text text, int inputType) {
        EditText field = new EditText(context);
        field.setId(View.generateViewId());
        field.setInputType(inputType | InputType.TYPE_TEXT_FLAG_NO_SUGGESTIONS);
        field.setFilters(new InputFilter[] {new InputFilter.LengthFilter(300)});
        field.setMinHeight(pixels(48));
        field.setText(text.value);
        // Neither the keyboard, an autofill service nor the system's saved state may keep it.
        field.setImeOptions(EditorInfo.IME_FLAG_NO_PERSONALIZED_LEARNING | EditorInfo.IME_FLAG_NO_EXTRACT_UI);
        field.setImportantForAutofill(View.IMPORTANT_FOR_AUTOFILL_NO);
        field.setSaveEnabled(false);
        field.addTextChangedListener(new TextWatcher() {
            @Override
            public void afterTextChanged(Editable now) {
                text.value = now.toString();
            }

            @Override
            public void beforeTextChanged(CharSequence before, int start, int count, int after) {}

            @Override
            public void onTextChanged(CharSequence now, int start, int before, int count) {}
        });
        TextView name = styled(R.style.Quiet, label);
        name.setLabelFor(field.getId());
        LinearLayout both = new LinearLayout(context);
        both.setOrientation(LinearLayout.VERTICAL);
        both.addView(name);
        both.addView(field);
        return both;
    }

    private TextView styled(int style, String text) {
        TextView view = new TextView(context, null, 0, style);
        view.setText(text);
        return view;
    }

    private <T extends View> T add(T view) {
        LinearLayout.LayoutParams place =
                new LinearLayout.LayoutParams(ViewGroup.LayoutParams.MATCH_PARENT, ViewGroup.LayoutParams.WRAP_CONTENT);
        place.topMargin = pixels(GAP_DP);
        column.addView(view, place);
        return view;
    }

    private int pixels(int dp) {
        return Math.round(dp * context.getResources().getDisplayMetrics().density);
    }
}
