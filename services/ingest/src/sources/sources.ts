import { http } from './http/http.ts';
import { kafka } from './kafka/kafka.ts';
import { mqtt } from './mqtt/mqtt.ts';
import type { Source } from './source.ts';

export const SOURCES: Source[] = [http, kafka, mqtt];
