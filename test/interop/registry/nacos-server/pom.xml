<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>interop</groupId>
  <artifactId>nacos-server</artifactId>
  <version>0</version>

  <properties>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <peer.output>${project.basedir}/target</peer.output>
    <!-- Alibaba does not publish the server's modules. These are a third party's build of its source. -->
    <nacos.version>2.2.4-x86</nacos.version>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>org.springframework.boot</groupId>
        <artifactId>spring-boot-dependencies</artifactId>
        <version>2.7.18</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>io.springboot.nacos</groupId>
      <artifactId>nacos-config</artifactId>
      <version>${nacos.version}</version>
    </dependency>
    <dependency>
      <groupId>io.springboot.nacos</groupId>
      <artifactId>nacos-naming</artifactId>
      <version>${nacos.version}</version>
    </dependency>
    <dependency>
      <groupId>io.springboot.nacos</groupId>
      <artifactId>nacos-plugin-default-impl</artifactId>
      <version>${nacos.version}</version>
    </dependency>
    <dependency>
      <groupId>org.springframework.boot</groupId>
      <artifactId>spring-boot-starter-security</artifactId>
    </dependency>
  </dependencies>

  <build>
    <directory>${peer.output}</directory>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.13.0</version>
      </plugin>
    </plugins>
  </build>
</project>
