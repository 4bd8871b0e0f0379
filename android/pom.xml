<!-- Maven only fetches these. android/build compiles and packs them. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>org.lethegate</groupId>
  <artifactId>wallet</artifactId>
  <version>1</version>
  <repositories>
    <repository><id>central</id><url>https://repo.maven.apache.org/maven2</url></repository>
    <!-- The home of r8 and androidx. -->
    <repository><id>google</id><url>https://maven.google.com</url></repository>
  </repositories>
  <dependencies>
    <!-- In the app. libraries.sha256 pins these and what they bring. -->
    <dependency>
      <groupId>org.jmrtd</groupId><artifactId>jmrtd</artifactId><version>0.8.6</version>
      <exclusions>
        <!-- For terminals that read fingerprints. -->
        <exclusion><groupId>org.ejbca.cvc</groupId><artifactId>cert-cvc</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId><artifactId>gson</artifactId><version>2.15.0</version>
    </dependency>
    <!-- Tools. -->
    <dependency>
      <groupId>com.android.tools</groupId><artifactId>r8</artifactId><version>9.5.29</version><scope>provided</scope>
    </dependency>
    <dependency>
      <!-- Android 11, the oldest that the app runs on. -->
      <groupId>org.robolectric</groupId><artifactId>android-all</artifactId><version>11-robolectric-6757853</version><scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.robolectric</groupId><artifactId>robolectric</artifactId><version>4.18.1</version><scope>test</scope>
    </dependency>
    <dependency>
      <groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version><scope>test</scope>
    </dependency>
  </dependencies>
</project>
