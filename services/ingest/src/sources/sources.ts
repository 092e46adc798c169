import { http } from './http/http.ts';
import { influx } from './influx/influx.ts';
import { kafka } from './kafka/kafka.ts';
import { mqtt } from './mqtt/mqtt.ts';
import { prometheus } from './prometheus/prometheus.ts';
import type { Source } from './source.ts';

export const SOURCES: Source[] = [http, influx, prometheus, kafka, mqtt];
