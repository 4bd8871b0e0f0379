<?xml version="1.0" encoding="utf-8"?>
<vector xmlns:android="http://schemas.android.com/apk/res/android" android:width="240dp" android:height="200dp" android:viewportWidth="120" android:viewportHeight="100">
  <!-- A passport, with the chip's symbol. -->
  <path android:fillColor="@color/accent" android:pathData="M18,4h50a4,4 0 0 1 4,4v66a4,4 0 0 1 -4,4h-50z" />
  <path android:strokeColor="@color/on_accent" android:strokeWidth="1.5" android:pathData="M26,58h18v11h-18zM26,63.5h6M38,63.5h6M32,63.5a3,3 0 0 0 6,0a3,3 0 0 0 -6,0M26,14h30M26,20h18" />
  <!-- The phone on it, and its field. -->
  <path android:fillColor="@color/card" android:strokeColor="@color/ink" android:strokeWidth="2" android:pathData="M56,26h28a6,6 0 0 1 6,6v58a6,6 0 0 1 -6,6h-28a6,6 0 0 1 -6,-6v-58a6,6 0 0 1 6,-6z" />
  <path android:strokeColor="@color/accent" android:strokeWidth="2" android:strokeLineCap="round" android:pathData="M64,44a7,7 0 0 1 0,8M69,40a13,13 0 0 1 0,16M74,36a19,19 0 0 1 0,24" />
</vector>
