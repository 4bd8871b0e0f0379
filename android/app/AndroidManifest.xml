<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="org.lethegate.app">
  <uses-permission android:name="android.permission.INTERNET" />
  <uses-permission android:name="android.permission.NFC" />
  <!-- Without it, the app says so at the tap. -->
  <uses-feature android:name="android.hardware.nfc" android:required="false" />

  <application
      android:name=".WalletApplication"
      android:allowBackup="false"
      android:extractNativeLibs="false"
      android:fullBackupContent="false"
      android:icon="@mipmap/icon"
      android:label="@string/app_name"
      android:supportsRtl="true"
      android:theme="@style/Wallet">
    <!-- Laying the phone on a passport can turn its screen, which must not end the reading. -->
    <activity
        android:name=".MainActivity"
        android:configChanges="keyboardHidden|orientation|screenLayout|screenSize|smallestScreenSize"
        android:exported="true"
        android:launchMode="singleTask"
        android:windowSoftInputMode="adjustResize">
      <intent-filter>
        <action android:name="android.intent.action.MAIN" />
        <category android:name="android.intent.category.LAUNCHER" />
      </intent-filter>
      <intent-filter>
        <action android:name="android.intent.action.VIEW" />
        <category android:name="android.intent.category.DEFAULT" />
        <category android:name="android.intent.category.BROWSABLE" />
        <data android:scheme="lethegate" android:host="prove" />
      </intent-filter>
    </activity>
  </application>
</manifest>
