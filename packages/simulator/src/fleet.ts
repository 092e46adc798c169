import { MINUTE_MS } from '@portent/time';
import { EFFECTS, type Effect, FAULTS, type Fault } from './faults.ts';
import { Random } from './random.ts';
import type { Telemetry } from './telemetry.ts';
import { Unit } from './unit.ts';

export interface FleetOptions {
  devices: number;
  seed: number;
  startMs: number;
  /** Devices are assigned to this many sites in turn. By default, every 25 devices make a site. */
  sites?: number;
}

export interface Device {
  entity_id: string;
  site_id: string;
  unit_type: string;
}

interface Member {
  id: string;
  index: number;
  second: number;
  unit: Unit;
  faults?: { fromMs: number; untilMs: number; effect: Effect }[];
}

const DEVICES_PER_SITE = 25;
/** Shares no factor with 60, so any 60 devices in a row report in 60 different seconds. */
const SECONDS_BETWEEN_NEIGHBOURS = 37;

/** A simulated fleet. A device's readings follow from the seed, its number, its site and its own faults alone. */
export class Fleet {
  readonly devices: Device[];
  private readonly seed: number;
  /** In the order in which they report. */
  private readonly members = new Map<string, Member>();
  private nextMinuteMs: number;

  constructor({ devices, seed, startMs, sites }: FleetOptions) {
    requireWhole('devices', devices, 1);
    requireWhole('seed', seed);
    requireWhole('startMs', startMs);
    if (sites !== undefined) requireWhole('sites', sites, 1);
    this.seed = seed;
    this.nextMinuteMs = startMs;

    this.devices = new Array(devices);
    // Units are made in reporting order, so that each minute walks through memory from end to end.
    const indexes = Array.from({ length: devices }, (_, index) => index).sort((a, b) => secondOf(a) - secondOf(b));
    for (const index of indexes) {
      const id = label('unit', index, 5);
      const site = sites === undefined ? Math.floor(index / DEVICES_PER_SITE) : index % sites;
      const unit = new Unit(seed, index, site);
      this.devices[index] = { entity_id: id, site_id: label('site', site, 3), unit_type: unit.type };
      this.members.set(id, { id, index, second: secondOf(index), unit, faults: undefined });
    }
  }

  /** Time of the minute that next() will give. */
  get timeMs(): number {
    return this.nextMinuteMs;
  }

  inject(fault: Fault): void {
    const { entityId, kind, atMs, durationMs } = fault;
    const member = this.members.get(entityId);
    if (!member) {
      const range = `${this.devices[0].entity_id} to ${this.devices[this.devices.length - 1].entity_id}`;
      throw new RangeError(`The fleet has no device "${entityId}": it has ${range}`);
    }
    if (!FAULTS.includes(kind)) throw new RangeError(`"${kind}" is not a fault: expected one of ${FAULTS.join(', ')}`);
    requireWhole('atMs', atMs);
    if (durationMs !== undefined) requireWhole('durationMs', durationMs, 1);

    member.faults ??= [];
    // A generator of its own leaves the unit's other values as they would have been.
    const effect = EFFECTS[kind](new Random(~this.seed - member.faults.length, member.index), fault);
    member.faults.push({ fromMs: atMs, untilMs: atMs + (durationMs ?? Number.POSITIVE_INFINITY), effect });
  }

  /** One minute of the whole fleet, in time order. */
  next(): Telemetry[] {
    const minuteMs = this.nextMinuteMs;
    this.nextMinuteMs += MINUTE_MS;
    const timestamps = Array.from({ length: 60 }, (_, second) => new Date(minuteMs + second * 1000).toISOString());
    const eventSuffix = `-${Math.floor(minuteMs / MINUTE_MS)}`;

    const readings: Telemetry[] = [];
    for (const { id, second, unit, faults } of this.members.values()) {
      const timeMs = minuteMs + second * 1000;
      const active = faults?.filter(({ fromMs, untilMs }) => fromMs <= timeMs && timeMs < untilMs);
      const conditions = unit.advance(!active?.some(({ effect }) => effect.stopsDefrosts));
      if (active)
        for (const { effect, fromMs } of active) effect.onConditions?.(conditions, (timeMs - fromMs) / MINUTE_MS);
      const reading = unit.measure(conditions, id, id + eventSuffix, timestamps[second]);
      if (active) for (const { effect } of active) effect.onReading?.(reading);
      readings.push(reading);
    }
    return readings;
  }
}

function secondOf(index: number): number {
  return (index * SECONDS_BETWEEN_NEIGHBOURS) % 60;
}

function label(prefix: string, index: number, digits: number): string {
  return `${prefix}-${String(index).padStart(digits, '0')}`;
}

function requireWhole(name: string, value: number, minimum?: number): void {
  if (Number.isSafeInteger(value) && value >= (minimum ?? value)) return;
  throw new RangeError(`${name} must be a whole number${minimum ? ` of at least ${minimum}` : ''}, not ${value}`);
}
