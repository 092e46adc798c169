import { HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';
import { Random } from './random.ts';

export interface LineReading {
  line_id: string;
  time: string;
  line_speed: number;
  screw_speed: number;
  melt_temperature: number;
  melt_pressure: number;
}

export interface LabResult {
  line_id: string;
  sampled_at: string;
  reported_at: string;
  diameter: number;
}

export interface ExtrusionStep {
  reading: LineReading;
  /** The lab result of a sample that was cut at this moment. It is not known before its `reported_at`. */
  result?: LabResult;
}

const LINES = 2;
const STEP_MS = 10 * SECOND_MS;
const REEL_MS = 2 * HOUR_MS;
const REEL_CHANGE_MS = 8 * MINUTE_MS;
const SAMPLE_EVERY_MS = 15 * MINUTE_MS;
const LAB_DELAY_MS = 40 * MINUTE_MS;
/** On every third reel of the last line the capstan runs too fast for a while, which draws the insulation thin. */
const OVERSPEED = { everyReels: 3, fromMs: 62 * MINUTE_MS, toMs: 72 * MINUTE_MS, factor: 1.22 };

const USUAL = { lineSpeed: 120, screwSpeed: 45, temperature: 190, pressure: 240 };
const WIRE_MM = 1.8;
const TARGET_MM = 3.2;
/** The melt takes a minute from the thermocouple to the die. */
const TRANSPORT_STEPS = 6;
const FLOW_LAG_MS = 40 * SECOND_MS;
const WANDER_MS = 20 * MINUTE_MS;

/** Simulated lines that coat a wire with insulation, from `startMs` on and without end, in order of time. */
export function* simulateExtrusion({ seed, startMs }: { seed: number; startMs: number }): Generator<ExtrusionStep> {
  const firstMs = Math.ceil(startMs / STEP_MS) * STEP_MS;
  const lines = Array.from({ length: LINES }, (_, index) => simulateLine(new Random(seed, index), index, firstMs));
  for (;;) for (const line of lines) yield line.next().value;
}

function* simulateLine(random: Random, index: number, startMs: number): Generator<ExtrusionStep, never> {
  const line_id = `line-${index + 1}`;
  // No sensor shows the material's own variation, so no model can be exact.
  const [capstan, screw, heat, material] = [0.02, 0.02, 3, 0.004].map((deviation) => wander(random, deviation));
  const measured = (value: number, noise: number, digits: number) =>
    Number((value + noise * random.deviate()).toFixed(digits));
  const onTheWay = new Array<number>(TRANSPORT_STEPS).fill(0);
  let flow = 1;

  for (let elapsedMs = 0; ; elapsedMs += STEP_MS) {
    const shiftedMs = elapsedMs + (index * REEL_MS) / (2 * LINES);
    const [reel, onReelMs] = [Math.floor(shiftedMs / REEL_MS), shiftedMs % REEL_MS];
    const running = Number(onReelMs < REEL_MS - REEL_CHANGE_MS);
    const isFaultyReel = index === LINES - 1 && reel % OVERSPEED.everyReels === 1;
    const isTooFast = isFaultyReel && onReelMs >= OVERSPEED.fromMs && onReelMs < OVERSPEED.toMs;

    const speed = running * (1 + capstan()) * (isTooFast ? OVERSPEED.factor : 1);
    const turning = running * (1 + screw());
    const warmer = heat();
    onTheWay.push(warmer);
    const warmerAtDie = onTheWay.shift() as number;
    flow += ((turning * (1 + 0.006 * warmerAtDie) - flow) * STEP_MS) / FLOW_LAG_MS;
    const insulation = (TARGET_MM ** 2 - WIRE_MM ** 2) * flow * (1 + material());

    const time = isoTime(startMs + elapsedMs);
    const reading = {
      line_id,
      time,
      line_speed: measured(USUAL.lineSpeed * speed, 0.2 * running, 1),
      screw_speed: measured(USUAL.screwSpeed * turning, 0.1 * running, 2),
      melt_temperature: measured(USUAL.temperature + warmer, 0.3, 1),
      melt_pressure: measured(USUAL.pressure * flow * Math.exp(-0.015 * warmerAtDie), 2 * running, 1),
    };
    if (!running || onReelMs % SAMPLE_EVERY_MS !== SAMPLE_EVERY_MS / 2) yield { reading };
    else {
      const diameter = measured(Math.sqrt(WIRE_MM ** 2 + insulation / speed), 0.003, 3);
      const reported_at = isoTime(startMs + elapsedMs + LAB_DELAY_MS);
      yield { reading, result: { line_id, sampled_at: time, reported_at, diameter } };
    }
  }
}

/** A value that drifts around zero with this deviation, one step at each call. */
function wander(random: Random, deviation: number): () => number {
  const kept = Math.exp(-STEP_MS / WANDER_MS);
  let value = 0;
  return () => {
    value = kept * value + deviation * Math.sqrt(1 - kept ** 2) * random.deviate();
    return value;
  };
}
