<?xml version="1.0" encoding="utf-8"?>
<resources>
  <color name="page">#0e1514</color>
  <color name="card">#172120</color>
  <color name="ink">#e6eeec</color>
  <color name="quiet">#9db0ac</color>
  <color name="line">#435552</color>
  <color name="accent">#63cfc6</color>
  <color name="on_accent">#06201e</color>
  <color name="wash">#1f2e2c</color>
  <color name="warn">#3a3015</color>
  <bool name="is_light">false</bool>
  <style name="Base" parent="android:Theme.Material.NoActionBar" />
</resources>
