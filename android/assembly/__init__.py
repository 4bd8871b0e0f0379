"""Builds the APK with no SDK, NDK or Gradle. `scripts/android` installs the tools and runs this."""
