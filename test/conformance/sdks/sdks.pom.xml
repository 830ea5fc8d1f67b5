<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists the jars of Segment's Kotlin and Java SDKs. Maven only fetches them. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>smp-relay</groupId>
  <artifactId>conformance-sdks</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>com.segment.analytics.kotlin</groupId>
      <artifactId>core</artifactId>
      <version>1.27.0</version>
    </dependency>
    <dependency>
      <groupId>com.segment.analytics.java</groupId>
      <artifactId>analytics</artifactId>
      <version>3.5.1</version>
    </dependency>
  </dependencies>
</project>
