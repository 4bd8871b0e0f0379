<?xml version="1.0" encoding="utf-8"?>
<resources>
  <color name="page">#f3f6f6</color>
  <color name="card">#ffffff</color>
  <color name="ink">#15211f</color>
  <color name="quiet">#51615e</color>
  <color name="line">#b9c6c3</color>
  <color name="accent">#0b6b6b</color>
  <color name="on_accent">#ffffff</color>
  <color name="wash">#dcebe9</color>
  <color name="warn">#fff0c9</color>
  <bool name="is_light">true</bool>
  <style name="Base" parent="android:Theme.Material.Light.NoActionBar" />
</resources>
