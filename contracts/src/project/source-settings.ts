// The settings that sources add to a stream's section of the project file.
import { z } from 'zod';

const MqttSection = z.strictObject({
  topic: z.string().min(1).max(1000),
  /** Several sessions share one subscription. */
  sessions: z.int().min(1).max(64).default(1),
});

/** Each key is the name of a source. HTTP and Kafka have no settings here. */
export const SourceSettings = z.object({
  mqtt: MqttSection.optional(),
});
export type SourceSettings = z.infer<typeof SourceSettings>;
