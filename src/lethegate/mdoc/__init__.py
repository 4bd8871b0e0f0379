"""Ages from phones' own wallets: ISO/IEC 18013-5 documents, plain or in zero knowledge. Nothing here does I/O."""
