// Follows the edge nodes of a Sparkplug B group through their births, data and deaths. It does no I/O.
import { messageOf } from '@portent/errors';
import { SPARKPLUG_NAMESPACE } from '@portent/project';
import { decodePayload, type Metric, metricValueOf, type Payload, rebirthRequest } from './payload.ts';

const REBIRTH_PAUSE_MS = 5000;
/** The most nodes and devices that a group may have. */
const MAX_MEMBERS = 500_000;
/** This also bounds how deeply templates nest. */
const MAX_NAME_LENGTH = 500;
const TOPIC =
  /^spBv1\.0\/([^/]{1,200})\/(?:N(BIRTH|DATA|DEATH)\/([^/]{1,200})|D(BIRTH|DATA|DEATH)\/([^/]{1,200})\/([^/]{1,200}))$/;
const IS_NO_DATA = /^spBv1\.0\/(STATE|[^/]+\/([ND]CMD|STATE))\//;
const IS_CONTROL = /^(bdSeq$|(Node|Device) Control\/)/;

/** What a node or device declared at its birth. */
export interface Birth {
  format: 1;
  /** Ties a node's death to its birth. */
  bdSeq?: string;
  /** Each metric's name, by its alias. */
  names: Record<string, string>;
  /** Each metric's data type, as pairs of name and type. */
  types: [string, number][];
}

type LiveBirth = Omit<Birth, 'types'> & { types: Map<string, number> };
type Place = Pick<SparkplugReading, 'node' | 'device'>;

interface Node {
  /** By device. The node's own is under the empty name. */
  births: Map<string, LiveBirth>;
  /** Undefined until a message has come in this process. */
  seq?: number;
  /** The node's clock at its last message, and the time of that message's arrival. */
  heard?: { ownMs: number; arrivalMs: number };
  askedAtMs?: number;
}

export interface SparkplugReading {
  node: string;
  /** Empty for the node's own metrics. */
  device: string;
  timeMs: number;
  /** By the metric's name. For a death, the metrics that the device had, all without values. */
  values: Map<string, number | boolean | string>;
  isDeath?: boolean;
}

export interface Outcome {
  readings: SparkplugReading[];
  /** Why the message, or a part of it, cannot be used. */
  mistake?: string;
  /** To be published. */
  command?: { topic: string; payload: Buffer };
}

export class SparkplugNodes {
  readonly #nodes = new Map<string, Node>();
  readonly #changed = new Map<string, { node: string; device: string }>();
  #births = 0;

  /** `node` is `group/node`. */
  restore(node: string, device: string, birth: Birth): void {
    this.#births++;
    this.#nodeOf(node).births.set(device, { ...birth, types: new Map(birth.types) });
  }

  /** The births that have changed since `markSaved`. One that is undefined has ended. */
  unsaved(): { node: string; device: string; birth?: Birth }[] {
    return [...this.#changed.values()].map(({ node, device }) => {
      const birth = this.#nodeOf(node).births.get(device);
      return { node, device, birth: birth && { ...birth, types: [...birth.types] } };
    });
  }

  markSaved(): void {
    this.#changed.clear();
  }

  read(topic: string, bytes: Buffer, nowMs: number): Outcome {
    const match = TOPIC.exec(topic);
    if (!match)
      return { readings: [], mistake: IS_NO_DATA.test(topic) ? undefined : 'this is not a Sparkplug B topic' };
    const [group, kind, id, device] = [match[1], match[2] ?? match[4], match[3] ?? match[5], match[6] ?? ''];
    const key = `${group}/${id}`;
    if (Math.max(this.#nodes.size, this.#births) >= MAX_MEMBERS && !this.#nodes.get(key)?.births.has(device))
      return { readings: [], mistake: `a Sparkplug group may have ${MAX_MEMBERS} nodes and devices at most` };
    let payload: Payload;
    try {
      payload = decodePayload(bytes);
    } catch (error) {
      return { readings: [], mistake: `this is not a Sparkplug B payload: ${messageOf(error)}` };
    }
    const node = this.#nodeOf(key);
    const place = { node: id, device };
    if (kind === 'DEATH' && device === '') return { readings: this.#nodeDeath(key, id, payload, nowMs) };

    const timeMs = Number(payload.timestamp ?? 0) || nowMs;
    const isNodeBirth = kind === 'BIRTH' && device === '';
    const isNext =
      node.seq !== undefined && (payload.seq === undefined || Number(payload.seq) === (node.seq + 1) % 256);
    node.seq = Number(payload.seq ?? 0);
    node.heard = { ownMs: timeMs, arrivalMs: nowMs };
    if (kind === 'BIRTH') this.#note(key, device, birthOf(payload));
    const outcome: Outcome =
      kind === 'DEATH'
        ? { readings: this.#death(key, place, timeMs) }
        : this.#data(key, place, payload.metrics ?? [], timeMs, kind === 'BIRTH');
    // A missed message may have held a change that will not be sent again, and a birth has every value.
    const hasMissed = outcome.mistake !== undefined || !(isNodeBirth || isNext);
    if (hasMissed && nowMs - (node.askedAtMs ?? 0) >= REBIRTH_PAUSE_MS) {
      node.askedAtMs = nowMs;
      outcome.command = { topic: `${SPARKPLUG_NAMESPACE}/${group}/NCMD/${id}`, payload: rebirthRequest(nowMs) };
    }
    return outcome;
  }

  #data(key: string, place: Place, metrics: Metric[], payloadMs: number, isBirth: boolean): Outcome {
    const { births } = this.#nodeOf(key);
    const birth = births.get(place.device) ?? birthOf({});
    if (!births.has(place.device)) this.#note(key, place.device, birth);
    const { names, types } = birth;
    const readings: SparkplugReading[] = [];
    const open = new Map<number, SparkplugReading>();
    let mistake: string | undefined;
    for (const [name, metric] of namedMetrics(metrics, names)) {
      if (name === undefined) {
        mistake = `no birth has named the alias ${metric.alias}; the node was asked for a new birth`;
        continue;
      }
      const value = metricValueOf(metric, metric.datatype || types.get(name));
      if (value === undefined || IS_CONTROL.test(name)) continue;
      if (!types.has(name)) types.set(name, metric.datatype ?? 0);
      // In a birth, a metric's own time is that of its last change, and its value still holds.
      const timeMs = (isBirth && !metric.isHistorical ? 0 : Number(metric.timestamp ?? 0)) || payloadMs;
      let reading = open.get(timeMs);
      if (!reading || reading.values.has(name)) {
        reading = { ...place, timeMs, values: new Map() };
        open.set(timeMs, reading);
        readings.push(reading);
      }
      reading.values.set(name, value);
    }
    return { readings, mistake };
  }

  /** The broker sends this for the node, with a payload that was made when the node connected. */
  #nodeDeath(key: string, id: string, payload: Payload, nowMs: number): SparkplugReading[] {
    const node = this.#nodeOf(key);
    const [born, died] = [node.births.get('')?.bdSeq, birthOf(payload).bdSeq];
    if (born !== undefined && died !== undefined && born !== died) return [];
    // The death is timed by the node's own clock, so that it falls between its last reading and its next birth.
    const timeMs = node.heard ? node.heard.ownMs + Math.max(1, nowMs - node.heard.arrivalMs) : nowMs;
    node.seq = undefined;
    return [...node.births.keys()].flatMap((device) => this.#death(key, { node: id, device }, timeMs));
  }

  #death(key: string, place: Place, timeMs: number): SparkplugReading[] {
    const birth = this.#nodeOf(key).births.get(place.device);
    if (!birth) return [];
    this.#note(key, place.device, undefined);
    return [
      { ...place, timeMs, values: new Map([...birth.types.keys()].map((name) => [name, Number.NaN])), isDeath: true },
    ];
  }

  #note(node: string, device: string, birth: LiveBirth | undefined): void {
    const { births } = this.#nodeOf(node);
    this.#births += Number(birth !== undefined) - Number(births.has(device));
    if (birth) births.set(device, birth);
    else births.delete(device);
    this.#changed.set(`${node}/${device}`, { node, device });
  }

  #nodeOf(key: string): Node {
    const node = this.#nodes.get(key) ?? { births: new Map() };
    this.#nodes.set(key, node);
    return node;
  }
}

function birthOf({ metrics = [] }: Payload): LiveBirth {
  const birth: LiveBirth = { format: 1, names: {}, types: new Map() };
  for (const { name, alias } of metrics) if (name && alias !== undefined) birth.names[alias] = name;
  for (const [name, metric] of namedMetrics(metrics, birth.names)) {
    if (name === 'bdSeq') birth.bdSeq = String(metric.longValue ?? metric.intValue ?? 0);
    else if (name !== undefined && !IS_CONTROL.test(name)) birth.types.set(name, metric.datatype ?? 0);
  }
  return birth;
}

/** The members of a template are named `template/member`. The name is undefined for an alias that is not known. */
function namedMetrics(metrics: Metric[], names: Birth['names'], prefix = ''): [string | undefined, Metric][] {
  return metrics.flatMap((metric): [string | undefined, Metric][] => {
    const own = metric.name || names[metric.alias ?? ''];
    if (own === undefined) return [[undefined, metric]];
    if (prefix.length + own.length > MAX_NAME_LENGTH) return [];
    const { templateValue: template, timestamp, isHistorical } = metric;
    if (!template) return [[prefix + own, metric]];
    const members = template.isDefinition ? [] : (template.metrics ?? []);
    return namedMetrics(
      members.map((member) => ({ timestamp, isHistorical, ...member })),
      names,
      `${prefix}${own}/`,
    );
  });
}
