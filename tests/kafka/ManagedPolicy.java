import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Limits the settings of new topics as a managed cluster does, if their name begins with "managed" or "fixed". */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        Map<String, String> configs = topic.configs();
        if (topic.topic().startsWith("fixed") && configs.keySet().stream().anyMatch(key -> !key.equals("cleanup.policy"))) {
            throw new PolicyViolationException("Request parameters do not satisfy the configured policy.");
        }
        if (topic.topic().startsWith("managed")) {
            // The first two are Confluent Cloud's, in its words. The others stand for further limits of each kind.
            within(configs, "max.message.bytes", 0, 8388608);
            within(configs, "segment.bytes", 52428800, 1073741824);
            within(configs, "segment.ms", 14400000, Long.MAX_VALUE);
            if (configs.containsKey("min.cleanable.dirty.ratio")) {
                throw new PolicyViolationException("Config property 'min.cleanable.dirty.ratio' cannot be set.");
            }
        }
    }

    private static void within(Map<String, String> configs, String key, long least, long most) {
        long value = Long.parseLong(configs.getOrDefault(key, "" + least));
        String what = "Config property '" + key + "' with value '" + value + "' ";
        if (value > most) {
            throw new PolicyViolationException(what + "exceeded max limit of " + most + ".");
        }
        if (value < least) {
            throw new PolicyViolationException(what + "is lower than the minimum allowed value of " + least + ".");
        }
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
