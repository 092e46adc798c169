import { Random } from './random.ts';
import type { Conditions, Telemetry } from './telemetry.ts';

/** `warmth` places each type's evaporator within the fleet: the four have mean 0 and deviation 1. */
const UNIT_TYPES = [
  { name: 'blast_freezer', warmth: -1.34 },
  { name: 'walk_in_freezer', warmth: -0.45 },
  { name: 'reach_in_freezer', warmth: 0.45 },
  { name: 'display_case', warmth: 1.34 },
];

// Independent causes, each a lasting offset plus a slow wander. Sensors that share a cause move together.
const EVAPORATOR = 0;
const CONDENSER = 1;
const AMBIENT = 2;
const DISCHARGE = 3;
const SUCTION = 4;
const HIGH_SIDE = 5;
const LOW_SIDE = 6;
const LOAD = 7;
const WEAR = 8;
const HUMIDITY = 9;
const SUPERHEAT = 10;
const SUBCOOLING = 11;
const CAUSE_COUNT = 12;

const WANDER_MEMORY = Math.exp(-1 / 90); // a wander forgets in about 90 minutes
const WANDER_STEP = Math.sqrt(1 - WANDER_MEMORY ** 2);
const WANDER_LIMIT = 3;

const DEFROST_EVERY_MINUTES = 240;
const DEFROST_MINUTES = 19;
const DOOR_OPEN_SHARE = 0.05;
const DOOR_CLOSES_PER_MINUTE = 0.4;
const DOOR_OPENS_PER_MINUTE = (DOOR_CLOSES_PER_MINUTE * DOOR_OPEN_SHARE) / (1 - DOOR_OPEN_SHARE);

// A defrost warms the evaporator as fast as a loss of cooling would. An open door does not.
const DEFROST_WARMING = { limitC: 8, cPerMinute: 2.7 };
const DOOR_WARMING = { limitC: 3, cPerMinute: 0.8 };
const NO_WARMING = { limitC: 0, cPerMinute: 0 };
const RECOVERY_C_PER_MINUTE = 1;
// Episodes raise the evaporator's mean by this much, and leave this much of its 3 °C deviation to its own cause.
const MEAN_WARMING_C = 0.8;
const STEADY_EVAPORATOR_DEVIATION_C = 2.05;

const NULL_SHARE = 0.02;

/** One healthy refrigeration unit. It draws the same random numbers each minute whatever happens to it. */
export class Unit {
  readonly type: string;
  private readonly random: Random;
  private readonly offsets: number[] = [];
  private readonly wanders: number[] = [];
  private readonly usualVibration: number;
  private minutesSinceDefrostBegan: number;
  private doorOpen: boolean;
  private warmingC = 0;

  constructor(seed: number, index: number, siteIndex: number) {
    const random = new Random(seed, index);
    const type = UNIT_TYPES[random.below(UNIT_TYPES.length)];
    const { offsets, wanders } = this;
    for (let cause = 0; cause < CAUSE_COUNT; cause++) {
      offsets.push(random.deviate());
      wanders.push(random.deviate());
    }
    const site = new Random(seed, -1 - siteIndex);
    offsets[EVAPORATOR] = blend(0.8, type.warmth, offsets[EVAPORATOR]);
    offsets[AMBIENT] = blend(0.9, site.deviate(), offsets[AMBIENT]);
    offsets[HUMIDITY] = blend(0.9, site.deviate(), offsets[HUMIDITY]);

    this.random = random;
    this.type = type.name;
    // Vibration varies far more between units than within a unit. Otherwise a fourfold spike could stay under three
    // times the unit's mean.
    this.usualVibration = positive(3, 0.79, blend(0.6, offsets[LOAD], offsets[WEAR]));
    this.minutesSinceDefrostBegan = random.below(DEFROST_EVERY_MINUTES);
    this.doorOpen = random.fraction() < DOOR_OPEN_SHARE;
    // A unit that starts in or just after a defrost is already warm.
    for (let minute = 0; minute < DEFROST_MINUTES + DEFROST_WARMING.limitC; minute++) this.advanceEpisodes(true);
  }

  /** Moves on by one minute. */
  advance(mayDefrost: boolean): Conditions {
    const { random, wanders } = this;
    for (let cause = 0; cause < CAUSE_COUNT; cause++) {
      const wander = wanders[cause] * WANDER_MEMORY + random.deviate() * WANDER_STEP;
      wanders[cause] = Math.max(-WANDER_LIMIT, Math.min(WANDER_LIMIT, wander));
    }
    const defrosting = this.advanceEpisodes(mayDefrost);

    const evaporatorExcessC = STEADY_EVAPORATOR_DEVIATION_C * this.level(EVAPORATOR) + this.warmingC - MEAN_WARMING_C;
    const condenser = this.level(CONDENSER);
    const suction = this.level(SUCTION);
    return {
      temperature_evaporator: -25 + evaporatorExcessC,
      temperature_condenser: 40 + 5 * condenser,
      temperature_ambient: 22 + 4 * this.level(AMBIENT),
      temperature_discharge: 70 + 8 * this.level(DISCHARGE),
      temperature_suction: -10 + 3 * suction,
      pressure_high_side: 1500 + 150 * blend(0.7, condenser, this.level(HIGH_SIDE)),
      pressure_low_side: positive(200, 30, this.level(LOW_SIDE)),
      current_compressor: 12 + 2 * blend(0.6, evaporatorExcessC / 3, this.level(LOAD)),
      vibration_compressor: this.usualVibration * (1 + 0.05 * blend(0.7, wanders[LOAD], wanders[WEAR])),
      humidity: 45 + 10 * this.level(HUMIDITY),
      superheat: 8 + 2 * blend(0.5, suction, this.level(SUPERHEAT)),
      subcooling: 5 + 1.5 * this.level(SUBCOOLING),
      door_open_close: this.doorOpen,
      defrost_cycle: defrosting,
    };
  }

  /** What the unit's sensors report of these conditions: rounded, and now and then nothing. */
  measure(conditions: Conditions, deviceId: string, eventId: string, timestamp: string): Telemetry {
    return {
      event_id: eventId,
      device_id: deviceId,
      timestamp_device: timestamp,
      temperature_evaporator: this.sense(conditions.temperature_evaporator, 10),
      temperature_condenser: this.sense(conditions.temperature_condenser, 10),
      temperature_ambient: this.sense(conditions.temperature_ambient, 10),
      temperature_discharge: this.sense(conditions.temperature_discharge, 10),
      temperature_suction: this.sense(conditions.temperature_suction, 10),
      pressure_high_side: this.sense(conditions.pressure_high_side, 1),
      pressure_low_side: this.sense(conditions.pressure_low_side, 10),
      current_compressor: this.sense(conditions.current_compressor, 100),
      vibration_compressor: this.sense(conditions.vibration_compressor, 100),
      humidity: this.sense(conditions.humidity, 10),
      superheat: this.sense(conditions.superheat, 10),
      subcooling: this.sense(conditions.subcooling, 10),
      door_open_close: this.losesValue() ? null : conditions.door_open_close,
      defrost_cycle: this.losesValue() ? null : conditions.defrost_cycle,
    };
  }

  /** Says whether the unit is defrosting now. */
  private advanceEpisodes(mayDefrost: boolean): boolean {
    this.minutesSinceDefrostBegan = (this.minutesSinceDefrostBegan + 1) % DEFROST_EVERY_MINUTES;
    const defrosting = mayDefrost && this.minutesSinceDefrostBegan < DEFROST_MINUTES;
    if (this.random.fraction() < (this.doorOpen ? DOOR_CLOSES_PER_MINUTE : DOOR_OPENS_PER_MINUTE)) {
      this.doorOpen = !this.doorOpen;
    }
    const { limitC, cPerMinute } = defrosting ? DEFROST_WARMING : this.doorOpen ? DOOR_WARMING : NO_WARMING;
    this.warmingC += Math.max(-RECOVERY_C_PER_MINUTE, Math.min(cPerMinute, limitC - this.warmingC));
    return defrosting;
  }

  /** Across the fleet, mean 0 and deviation 1. */
  private level(cause: number): number {
    return blend(0.7, this.offsets[cause], this.wanders[cause]);
  }

  private sense(value: number, stepsPerUnit: number): number | null {
    // Adding 0 turns -0, which JSON cannot carry, into 0.
    return this.losesValue() ? null : Math.round(value * stepsPerUnit) / stepsPerUnit + 0;
  }

  private losesValue(): boolean {
    return this.random.fraction() < NULL_SHARE;
  }
}

/** Mixes two independent values of deviation 1 into a third that has the given correlation with the first. */
function blend(correlation: number, shared: number, own: number): number {
  return correlation * shared + Math.sqrt(1 - correlation * correlation) * own;
}

/** Log-normal, so that a step is the same share of a low value as of a high one: the acute rules compare shares. */
function positive(mean: number, deviation: number, level: number): number {
  const spread = deviation / mean;
  return mean * Math.exp(spread * level - (spread * spread) / 2);
}
