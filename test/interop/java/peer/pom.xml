<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>interop</groupId>
  <artifactId>dubbo-peer</artifactId>
  <version>1</version>

  <properties>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <peer.output>${project.basedir}/target</peer.output>
    <protobuf.version>4.35.0</protobuf.version>
    <!-- Sources that need an API which the release lacks. -->
    <unsupported>none</unsupported>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.apache.dubbo</groupId>
      <artifactId>dubbo</artifactId>
      <version>${dubbo.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.protobuf</groupId>
      <artifactId>protobuf-java</artifactId>
      <version>${protobuf.version}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.curator</groupId>
      <artifactId>curator-x-discovery</artifactId>
      <version>5.9.0</version>
      <exclusions>
        <exclusion><groupId>io.netty</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>ch.qos.logback</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>com.alibaba.nacos</groupId>
      <artifactId>nacos-client</artifactId>
      <version>2.5.1</version>
      <exclusions>
        <!-- Curator brings a newer Jackson, whose parts must match. -->
        <exclusion><groupId>com.fasterxml.jackson.core</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <!-- For the ZooKeeper server, which runs from the same class path. -->
    <dependency>
      <groupId>io.dropwizard.metrics</groupId>
      <artifactId>metrics-core</artifactId>
      <version>4.1.12.1</version>
    </dependency>
    <dependency>
      <groupId>org.xerial.snappy</groupId>
      <artifactId>snappy-java</artifactId>
      <version>1.1.10.5</version>
    </dependency>
  </dependencies>

  <profiles>
    <profile>
      <id>3.3</id>
      <properties><dubbo.version>3.3.7</dubbo.version></properties>
    </profile>
    <profile>
      <id>3.2</id>
      <properties>
        <dubbo.version>3.2.19</dubbo.version>
        <protobuf.version>3.25.3</protobuf.version>
        <unsupported>**/Flow*</unsupported>
      </properties>
    </profile>
    <profile>
      <id>2.7</id>
      <properties>
        <dubbo.version>2.7.23</dubbo.version>
        <unsupported>%regex[.*(Flow|Stream).*]</unsupported>
      </properties>
    </profile>
  </profiles>

  <build>
    <directory>${peer.output}</directory>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.13.0</version>
        <configuration>
          <parameters>true</parameters>
          <excludes><exclude>${unsupported}</exclude></excludes>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
