<?xml version="1.0" encoding="utf-8"?>
<adaptive-icon xmlns:android="http://schemas.android.com/apk/res/android">
  <background><color android:color="#0b6b6b" /></background>
  <foreground android:drawable="@drawable/gate" />
</adaptive-icon>
