package org.lethegate.app;

/** While something slow runs. */
record WorkingScreen(Flow flow, int words) implements Screen {
    @Override
    public void draw(Page page) {
        page.title(R.string.working_title);
        page.text(words);
        page.bar(true);
        page.plainButton(R.string.cancel, flow::goHome);
    }

    @Override
    public boolean goBack() {
        flow.goHome();
        return true;
    }
}
