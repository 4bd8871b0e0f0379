"""The processes that open wallets' answers. Each opens one and exits, so the gate never holds a document."""
