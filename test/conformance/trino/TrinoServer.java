import io.trino.plugin.hive.HivePlugin;
import io.trino.server.testing.TestingTrinoServer;
import java.io.OutputStream;
import java.util.Map;

/** Runs a one-node Trino on loopback, whose Hive catalog reads a folder in place of S3. */
public final class TrinoServer {
  private TrinoServer() {}

  /**
   * Prints the server's URL, and serves until standard input closes.
   *
   * @param args the folder that {@code local:///} paths start from
   */
  public static void main(String[] args) throws Exception {
    TestingTrinoServer server = TestingTrinoServer.create();
    server.installPlugin(new HivePlugin());
    server.createCatalog(
        "hive",
        "hive",
        Map.of(
            "hive.metastore", "file",
            "hive.metastore.catalog.dir", "local:///metastore",
            "fs.local.enabled", "true",
            "local.location", args[0],
            "hive.partition-projection-enabled", "true",
            "hive.ignore-absent-partitions", "true",
            "hive.table-statistics-enabled", "false"));
    System.out.println("Trino is at " + server.getBaseUrl());
    System.in.transferTo(OutputStream.nullOutputStream());
    Runtime.getRuntime().halt(0);
  }
}
