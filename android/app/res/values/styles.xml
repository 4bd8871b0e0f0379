<?xml version="1.0" encoding="utf-8"?>
<resources>
  <style name="Wallet" parent="Base">
    <item name="android:colorAccent">@color/accent</item>
    <item name="android:windowBackground">@color/page</item>
    <item name="android:statusBarColor">@color/page</item>
    <item name="android:navigationBarColor">@color/page</item>
    <item name="android:windowLightStatusBar">@bool/is_light</item>
    <item name="android:windowLightNavigationBar">@bool/is_light</item>
  </style>
  <style name="Body" parent="">
    <item name="android:textColor">@color/ink</item>
    <item name="android:textSize">16sp</item>
    <item name="android:lineSpacingMultiplier">1.15</item>
    <item name="android:textAlignment">viewStart</item>
  </style>
  <style name="Title" parent="Body">
    <item name="android:textSize">26sp</item>
    <item name="android:textStyle">bold</item>
    <item name="android:paddingTop">12dp</item>
  </style>
  <style name="Heading" parent="Body">
    <item name="android:textSize">18sp</item>
    <item name="android:textStyle">bold</item>
  </style>
  <style name="Quiet" parent="Body">
    <item name="android:textColor">@color/quiet</item>
    <item name="android:textSize">14sp</item>
  </style>
  <style name="Fact" parent="Body">
    <item name="android:background">@drawable/box</item>
    <item name="android:backgroundTint">@color/wash</item>
    <item name="android:padding">12dp</item>
    <item name="android:textStyle">bold</item>
  </style>
  <style name="Notice" parent="Body">
    <item name="android:background">@drawable/box</item>
    <item name="android:backgroundTint">@color/warn</item>
    <item name="android:padding">12dp</item>
  </style>
  <style name="Code" parent="Fact">
    <item name="android:textSize">30sp</item>
    <item name="android:fontFamily">monospace</item>
    <item name="android:textAlignment">center</item>
  </style>
  <style name="MainButton" parent="android:Widget.Material.Button.Borderless">
    <item name="android:background">@drawable/button</item>
    <item name="android:backgroundTint">@color/main_button</item>
    <item name="android:textColor">@color/on_accent</item>
    <item name="android:textSize">16sp</item>
    <item name="android:textAllCaps">false</item>
    <item name="android:minHeight">52dp</item>
    <item name="android:padding">12dp</item>
  </style>
  <style name="PlainButton" parent="MainButton">
    <item name="android:backgroundTint">@color/card</item>
    <item name="android:textColor">@color/accent</item>
  </style>
</resources>
