import protobuf from 'protobufjs';
import definition from './payload.proto?raw';

/** Numbers of 64 bits are given as their digits. */
export interface Payload {
  timestamp?: string;
  seq?: string;
  metrics?: Metric[];
}

export interface Metric {
  name?: string;
  alias?: string;
  timestamp?: string;
  datatype?: number;
  isHistorical?: boolean;
  isNull?: boolean;
  properties?: { keys?: string[]; values?: { intValue?: number }[] };
  intValue?: number;
  longValue?: string;
  floatValue?: number;
  doubleValue?: number;
  booleanValue?: boolean;
  stringValue?: string;
  templateValue?: { metrics?: Metric[]; isDefinition?: boolean };
}

/** The widths of the signed types, by data type. Their values travel as unsigned numbers. */
const SIGNED_BITS: Record<number, number> = { 1: 8, 2: 16, 3: 32, 4: 64 };
const BOOLEAN = 11;
const GOOD_QUALITY = 192;

let payloadType: protobuf.Type | undefined;

function typeOfPayload(): protobuf.Type {
  payloadType ??= protobuf.parse(definition).root.lookupType('Payload');
  return payloadType;
}

export function decodePayload(bytes: Buffer): Payload {
  return typeOfPayload().toObject(typeOfPayload().decode(bytes), { longs: String });
}

/** The command that asks a node to send its births again. */
export function rebirthRequest(nowMs: number): Buffer {
  const metrics = [{ name: 'Node Control/Rebirth', timestamp: nowMs, datatype: BOOLEAN, booleanValue: true }];
  return Buffer.from(typeOfPayload().encode({ timestamp: nowMs, metrics }).finish());
}

/** NaN for a value that is null or of bad quality. Undefined for bytes, tables and arrays. */
export function metricValueOf(metric: Metric, datatype = 0): number | boolean | string | undefined {
  const { isNull, properties, intValue, longValue, floatValue } = metric;
  const quality = properties?.values?.[properties.keys?.indexOf('Quality') ?? -1]?.intValue ?? GOOD_QUALITY;
  if (isNull || quality !== GOOD_QUALITY) return Number.NaN;
  const unsigned = intValue ?? longValue;
  if (unsigned !== undefined) {
    const bits = SIGNED_BITS[datatype];
    const whole = bits ? BigInt.asIntN(bits, BigInt(unsigned)) : BigInt(unsigned);
    return Number.isSafeInteger(Number(whole)) ? Number(whole) : String(whole);
  }
  if (floatValue === undefined) return metric.doubleValue ?? metric.booleanValue ?? metric.stringValue;
  // The float nearest to 3.1 is 3.0999999046 as a double, which would break a limit of 3.1.
  const short = Number(floatValue.toPrecision(7));
  return Math.fround(short) === floatValue ? short : floatValue;
}
