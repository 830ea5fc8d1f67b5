<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists the jars of the Trino that judges the relay's SQL. Maven only fetches them. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>smp-relay</groupId>
  <artifactId>conformance-trino</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <properties>
    <trino.version>483</trino.version>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>io.trino</groupId>
        <artifactId>trino-root</artifactId>
        <version>${trino.version}</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>io.trino</groupId>
      <artifactId>trino-main</artifactId>
    </dependency>
    <dependency>
      <groupId>io.trino</groupId>
      <artifactId>trino-hive</artifactId>
      <!-- Other clouds' storage and a cache are not used, and take long to fetch. -->
      <exclusions>
        <exclusion>
          <groupId>io.trino</groupId>
          <artifactId>trino-filesystem-azure</artifactId>
        </exclusion>
        <exclusion>
          <groupId>io.trino</groupId>
          <artifactId>trino-filesystem-gcs</artifactId>
        </exclusion>
        <exclusion>
          <groupId>org.alluxio</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
