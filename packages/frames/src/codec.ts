import { type FrameHeader, ReadingsHeader, type Tick } from '@portent/contracts';
import type { Frame } from './frame.ts';
import { packNumbers, unpackNumbers } from './packing.ts';

/** Time, time as sent, clock, identity and flags. */
const STAMP_COLUMNS = 5;

export function encodeFrame(frame: Frame): Buffer {
  const header: FrameHeader = {
    kind: 'frame',
    stream: frame.stream,
    sequence: frame.sequence,
    fields: frame.layout,
    entity_ids: frame.entityIds,
    texts: frame.texts,
    raw: [...frame.raw].flat(),
  };
  const { times, sentTimes, clocks, identities, flags, values } = frame;
  return packNumbers(header, times, sentTimes, clocks, identities, new Float64Array(flags), values);
}

export function encodeTick(tick: Tick): Buffer {
  return packNumbers(tick);
}

export function decodeReadings(message: Buffer): Frame | Tick {
  const { header: unchecked, numbers } = unpackNumbers(message);
  const header = ReadingsHeader.parse(unchecked);
  if (header.kind === 'tick') return header;

  const count = header.entity_ids.length;
  if (numbers.length !== count * (STAMP_COLUMNS + header.fields.length)) {
    throw new Error("the frame's columns do not fit its header");
  }
  if (!numbers.subarray(0, STAMP_COLUMNS * count).every(Number.isSafeInteger)) {
    throw new Error('the frame has a time or an identity that is not a whole number');
  }
  const raw = new Map<number, number>();
  for (let index = 0; index + 1 < header.raw.length; index += 2) raw.set(header.raw[index], header.raw[index + 1]);
  const column = (index: number) => numbers.subarray(index * count, (index + 1) * count);
  return {
    kind: 'frame',
    stream: header.stream,
    sequence: header.sequence,
    layout: header.fields,
    entityIds: header.entity_ids,
    times: column(0),
    sentTimes: column(1),
    clocks: column(2),
    identities: column(3),
    flags: new Uint8Array(column(4)),
    values: numbers.subarray(STAMP_COLUMNS * count),
    texts: header.texts,
    raw,
  };
}
