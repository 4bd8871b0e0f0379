package org.lethegate.app;

/** Asks before something is lost for good. */
record ForgetScreen(Flow flow, int warning, Work.Job<?> forgetting, Runnable back) implements Screen {
    @Override
    public void draw(Page page) {
        page.title(R.string.forget_title);
        page.text(warning);
        page.button(R.string.forget, () -> flow.run(R.string.working_wallet, forgetting, done -> flow.goHome(), back));
        page.plainButton(R.string.cancel, back);
    }

    @Override
    public boolean goBack() {
        back.run();
        return true;
    }
}
