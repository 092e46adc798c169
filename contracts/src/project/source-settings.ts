// The settings that sources add to a stream's section of the project file.
import { z } from 'zod';

const MqttSection = z
  .strictObject({
    topic: z.string().min(1).max(1000).optional(),
    /** The id of a Sparkplug B group. */
    sparkplug: z.union([z.string().min(1).max(200), z.number().transform(String)]).optional(),
    /** Names a Sparkplug device `node/device`, for groups whose nodes use the same device ids. */
    with_node: z.boolean().optional(),
    /** Several sessions share one subscription. */
    sessions: z.int().min(1).max(64).default(1),
  })
  .refine(
    ({ topic, sparkplug }) => (topic === undefined) !== (sparkplug === undefined),
    'expected either "topic" or "sparkplug"',
  );
export type MqttSection = z.infer<typeof MqttSection>;

/** Each key is the name of a source. HTTP and Kafka have no settings here. */
export const SourceSettings = z.object({
  mqtt: MqttSection.optional(),
});
export type SourceSettings = z.infer<typeof SourceSettings>;
