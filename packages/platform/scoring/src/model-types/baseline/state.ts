// What a baseline keeps of one entity from run to run: the detector's own bytes, behind a header that a run can read
// without restoring the detector.
import { Baseline } from '@portent/detectors';
import { unpackParts } from '@portent/packing';
import { BEFORE_ALL_MS } from '@portent/time';

/** Format 1 is that of `packParts`, with the header as JSON. */
const FORMAT = 2;
const [IS_LEARNING, THROUGH_MS, CORRECTION, SCORE, CONTRIBUTORS_BYTES, HEADER_BYTES] = [1, 2, 10, 18, 26, 30];

export interface EntityState {
  /** The end of the last window that it has seen. */
  throughMs: number;
  /** The id of the last correction that it has taken. */
  correction: number;
  /** It may be true of a detector that has ended learning, but is never false of one that has not. */
  isLearning: boolean;
  /** What it said of the last window: NaN for nothing, and `Contribution[]` as JSON. */
  score: number;
  contributors: string;
  /** Empty before the first window. */
  detector: Uint8Array;
}

export function freshState(throughMs = BEFORE_ALL_MS): EntityState {
  return {
    throughMs,
    correction: 0,
    isLearning: true,
    score: Number.NaN,
    contributors: '',
    detector: new Uint8Array(),
  };
}

/** Packs the states one after another into memory of their own. */
export function packStates(states: EntityState[]): Buffer[] {
  const sizes = states.map((state) => HEADER_BYTES + Buffer.byteLength(state.contributors) + state.detector.length);
  const block = Buffer.allocUnsafeSlow(sizes.reduce((sum, size) => sum + size, 0));
  let end = 0;
  return states.map((state, at) => {
    const packed = block.subarray(end, end + sizes[at]);
    end += sizes[at];
    packed[0] = FORMAT;
    packed[IS_LEARNING] = Number(state.isLearning);
    packed.writeDoubleLE(state.throughMs, THROUGH_MS);
    packed.writeDoubleLE(state.correction, CORRECTION);
    packed.writeDoubleLE(state.score, SCORE);
    const textBytes = packed.write(state.contributors, HEADER_BYTES);
    packed.writeUInt32LE(textBytes, CONTRIBUTORS_BYTES);
    packed.set(state.detector, HEADER_BYTES + textBytes);
    return packed;
  });
}

/** Undefined if the detector cannot read the state. The baseline then learns again from the stored windows. */
export function unpackState(packed: Buffer): EntityState | undefined {
  const state = packed[0] === FORMAT ? unpackFormat2(packed) : unpackFormat1(packed);
  return state.detector.length === 0 || Baseline.canRestore(state.detector) ? state : undefined;
}

function unpackFormat2(packed: Buffer): EntityState {
  const detectorStart = HEADER_BYTES + packed.readUInt32LE(CONTRIBUTORS_BYTES);
  return {
    throughMs: packed.readDoubleLE(THROUGH_MS),
    correction: packed.readDoubleLE(CORRECTION),
    isLearning: packed[IS_LEARNING] === 1,
    score: packed.readDoubleLE(SCORE),
    contributors: packed.toString('utf8', HEADER_BYTES, detectorStart),
    detector: packed.subarray(detectorStart),
  };
}

function unpackFormat1(packed: Buffer): EntityState {
  const parts = unpackParts(packed);
  const { throughMs, verdict, correction = 0 } = JSON.parse(String(parts.get('last')));
  return {
    throughMs,
    correction,
    isLearning: true,
    score: verdict?.score ?? Number.NaN,
    contributors: verdict ? JSON.stringify(verdict.contributors) : '',
    detector: parts.get('baseline') as Buffer,
  };
}
