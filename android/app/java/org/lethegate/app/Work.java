package org.lethegate.app;

import android.os.Handler;
import android.os.Looper;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import org.lethegate.core.Progress;
import org.lethegate.core.Refusal;

/** Runs slow work off the main thread. Only the newest work is heard: the visitor has left the screens of all other. */
final class Work {
    interface Job<T> {
        T run(Progress progress) throws Refusal;
    }

    interface Watcher {
        void reached(Progress.Step step, int percent);
    }

    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final Handler main = new Handler(Looper.getMainLooper());
    private volatile Object newest;

    <T> void start(Job<T> job, Watcher watcher, Consumer<T> then, Consumer<Refusal> otherwise) {
        Object own = new Object();
        newest = own;
        Progress progress = new Progress() {
            @Override
            public void reached(Step step, int percent) throws Refusal {
                requireWanted();
                tell(own, () -> watcher.reached(step, percent));
            }

            @Override
            public void requireWanted() throws Refusal {
                if (newest != own) {
                    throw new Refusal("cancelled");
                }
            }
        };
        threads.execute(() -> {
            try {
                T result = job.run(progress);
                tell(own, () -> then.accept(result));
            } catch (Refusal refusal) {
                tell(own, () -> otherwise.accept(refusal));
            } catch (RuntimeException | LinkageError | OutOfMemoryError fault) { // A crash would log its message.
                tell(own, () -> otherwise.accept(new Refusal("fault")));
            }
        });
    }

    void cancel() {
        newest = null;
    }

    private void tell(Object own, Runnable news) {
        main.post(() -> {
            if (newest == own) {
                news.run();
            }
        });
    }
}
