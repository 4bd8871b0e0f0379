package org.lethegate.app;

import android.app.Application;
import java.io.File;
import org.lethegate.core.Libraries;
import org.lethegate.core.Wallet;

/** The process's one wallet. */
public final class WalletApplication extends Application {
    private Wallet wallet;

    @Override
    public void onCreate() {
        super.onCreate();
        Libraries.prepare();
        // No backup and no transfer to a new phone takes this folder.
        wallet = new Wallet(new KeystoreVault(new File(getNoBackupFilesDir(), "wallet")));
    }

    Wallet wallet() {
        return wallet;
    }
}
