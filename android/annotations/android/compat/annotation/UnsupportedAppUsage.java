package android.compat.annotation;

/** Android's jar uses this and lacks it, which javac's lint would report. It is no part of the app. */
public @interface UnsupportedAppUsage {
    int maxTargetSdk() default 0;

    long trackingBug() default 0;

    String publicAlternatives() default "";
}
