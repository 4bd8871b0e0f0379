# Only what nothing reaches is taken out. Nothing is renamed or rewritten.
-dontoptimize
-keepattributes *
-keep class org.lethegate.** { *; }

# Bouncy Castle finds its algorithms by name. These are the families that BAC and PACE use.
-keep class org.bouncycastle.jcajce.provider.asymmetric.DH$* { *; }
-keep class org.bouncycastle.jcajce.provider.asymmetric.EC$* { *; }
-keep class org.bouncycastle.jcajce.provider.asymmetric.dh.** { *; }
-keep class org.bouncycastle.jcajce.provider.asymmetric.ec.** { *; }
-keep class org.bouncycastle.jcajce.provider.digest.SHA** { *; }
-keep class org.bouncycastle.jcajce.provider.symmetric.AES$* { *; }
-keep class org.bouncycastle.jcajce.provider.symmetric.DES** { *; }

# Ours replaces Android's provider, on whose keystore and certificate store Android's own TLS depends.
-keep class org.bouncycastle.jcajce.provider.keystore.BC$* { *; }
-keep class org.bouncycastle.jcajce.provider.keystore.bc.** { *; }
-keep class org.bouncycastle.jce.provider.CertStoreCollectionSpi { *; }
