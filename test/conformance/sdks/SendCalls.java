import com.segment.analytics.Analytics;
import com.segment.analytics.kotlin.core.Configuration;
import com.segment.analytics.kotlin.core.RequestFactory;
import com.segment.analytics.kotlin.core.Settings;
import com.segment.analytics.kotlin.core.Telemetry;
import com.segment.analytics.kotlin.core.compat.ConfigurationBuilder;
import com.segment.analytics.kotlin.core.compat.JavaAnalytics;
import com.segment.analytics.kotlin.core.utilities.InMemoryStorageProvider;
import com.segment.analytics.messages.GroupMessage;
import com.segment.analytics.messages.IdentifyMessage;
import com.segment.analytics.messages.TrackMessage;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.util.Map;
import java.util.concurrent.Semaphore;
import kotlinx.serialization.json.Json;
import kotlinx.serialization.json.JsonObject;

/** Sends calls with Segment's Java and Kotlin SDKs, in one JVM. */
public final class SendCalls {
  private static final Semaphore SETTINGS_REQUESTS = new Semaphore(0);

  private SendCalls() {}

  /**
   * Sends the calls, and stays until standard input closes.
   *
   * @param args the relay's host and port, the server's key and the browser's key
   */
  public static void main(String[] args) throws Exception {
    Telemetry.INSTANCE.setHost(args[0]);
    Telemetry.INSTANCE.setEnable(false);
    sendWithJava(args[0], args[1]);
    sendWithKotlin(configure(args[0], args[1], "kotlin-server"), "kotlin-server", 0);
    sendWithKotlin(configure(args[0], args[2], "kotlin-app"), "kotlin-app", 199);

    // The setting that docs/segment.md gives for a key that the relay refuses.
    Configuration guarded = configure(args[0], "wrong-key", "kotlin-wrong");
    String own = "{\"Segment.io\": {\"apiKey\": \"wrong-key\", \"apiHost\": \"%s/v1\"}}";
    Settings defaults = new Settings();
    defaults.setIntegrations((JsonObject) Json.Default.parseToJsonElement(own.formatted(args[0])));
    guarded.setDefaultSettings(defaults);
    sendWithKotlin(guarded, "kotlin-wrong", 0);

    System.in.transferTo(OutputStream.nullOutputStream());
    Runtime.getRuntime().halt(0);
  }

  private static void sendWithJava(String host, String key) {
    Analytics sdk = Analytics.builder(key).endpoint("http://" + host).build();
    sdk.enqueue(IdentifyMessage.builder().userId("java").traits(Map.of("plan", "pro")));
    sdk.enqueue(TrackMessage.builder("Order Paid").userId("java").properties(Map.of("total", 12)));
    sdk.enqueue(GroupMessage.builder("java-team").userId("java").traits(Map.of("seats", 3)));
    sdk.flush();
  }

  /** Each request goes to the relay wherever the SDK addressed it, and that address is printed. */
  private static Configuration configure(String host, String key, String user) {
    RequestFactory toLoopback =
        new RequestFactory() {
          @Override
          public HttpURLConnection openConnection(String url) {
            System.out.println(user + " " + url);
            if (url.endsWith("/settings")) {
              SETTINGS_REQUESTS.release();
            }
            return super.openConnection("http://" + host + URI.create(url).getRawPath());
          }
        };
    Configuration configuration =
        new ConfigurationBuilder(key)
            .setApplication("conformance")
            .setApiHost(host + "/v1")
            .setCdnHost(host + "/v1")
            .setRequestFactory(toLoopback)
            .setFlushAt(1000)
            .setFlushInterval(2)
            .build();
    configuration.setStorageProvider(new InMemoryStorageProvider());
    return configuration;
  }

  private static void sendWithKotlin(Configuration configuration, String user, int burst) {
    JavaAnalytics sdk = new JavaAnalytics(configuration);
    // The SDK starts in the background, and loses any call made before it has an anonymous id.
    SETTINGS_REQUESTS.acquireUninterruptibly();
    sdk.identify(user, Map.of("plan", "pro"));
    sdk.track("Order Paid", Map.of("total", 12));
    sdk.group(user + "-team", Map.of("seats", 3));
    for (int number = 0; number < burst; number++) {
      sdk.track("Burst", Map.of("number", number));
    }
  }
}
