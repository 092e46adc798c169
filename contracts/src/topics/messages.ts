// Messages of the internal topics. Their version is in each topic's name; times are UTC milliseconds.
import { z } from 'zod';
import { AlertValue } from '../alerts/alerts.ts';
import { SCORING_CHECKS } from '../models/model-states.ts';
import { Scalar } from '../scalars.ts';

/** Within what a `Date` can hold. */
const TimeMs = z.int().min(-8e15).max(8e15);

/**
 * Reports a stream's watermark. `accepted` counts the stream's readings so far, all of which precede the tick in the
 * log. Each stage passes a tick on once its work is durable, which tells the status what has drained.
 */
export const Tick = z.object({
  kind: z.literal('tick'),
  stream: z.string(),
  /** Null while the stream has had only history. */
  clock_ms: TimeMs.nullable(),
  /** The watermark at the newest live reading. */
  heard_ms: TimeMs.nullish(),
  accepted: z.int(),
});
export type Tick = z.infer<typeof Tick>;

/** Precedes the binary columns of a frame of readings. */
export const FrameHeader = z.object({
  stream: z.string(),
  /** Rises with each frame of a partition once ingest has refined it; a replay repeats it. */
  sequence: z.int(),
  /**
   * Set on the pieces of a frame that was split to fit a message: the row at which this piece starts. The pieces share
   * one sequence number.
   */
  first_row: z.int().optional(),
  history: z.boolean().optional(),
  fields: z.array(z.object({ name: z.string(), text: z.boolean() })),
  /** Joined by NUL, which no id holds. One text parses several times faster than a list of them. */
  entity_ids: z.string(),
  texts: z.array(z.string()),
  /** Values that failed the range check: the index of the cell, then the value, for each. */
  raw: z.array(z.number()),
});
export type FrameHeader = z.infer<typeof FrameHeader>;

/** Ends an upload of history, so that all its windows close. It shares the sequence of the frames. */
export const HistoryEnd = z.object({ kind: z.literal('history-end'), stream: z.string(), sequence: z.int() });
export type HistoryEnd = z.infer<typeof HistoryEnd>;

/** The messages of a readings topic that are not frames. */
export const Marker = z.discriminatedUnion('kind', [Tick, HistoryEnd]);

/** Reports that a partition has stored every window that its watermark has closed. */
export const WindowsClosed = Tick.extend({
  partition: z.int(),
  /** The wall-clock time of the report. */
  at_ms: TimeMs,
});
export type WindowsClosed = z.infer<typeof WindowsClosed>;

/** How far one comparison of a rule is beyond its limit. The excess is 0 within the limit. */
export const Breach = z.object({ excess: z.number(), limit: z.number() });
export type Breach = z.infer<typeof Breach>;

/** A value that a rule compares, since its condition began to hold. Of two peaks, the one with the higher `excess` is worse. */
export const WatchedValue = AlertValue.extend({ excess: z.number() });
export type WatchedValue = z.infer<typeof WatchedValue>;

/** Brings a rule's alert up to date with the readings up to `time_ms`. A repeat changes nothing. */
export const ValueUpdate = z.object({
  rule: z.string(),
  entity_id: z.string(),
  time_ms: TimeMs,
  values: z.array(WatchedValue),
});
export type ValueUpdate = z.infer<typeof ValueUpdate>;

/** The `rule` of detections about a device's clock. No rule of a project can have this name. */
export const CLOCK_RULE = 'wrong clock';

export const Detection = z.object({
  rule: z.string(),
  entity_id: z.string(),
  /** The condition began to hold, stopped holding, or has been seen not to hold for `resolve_after`. */
  event: z.enum(['fired', 'cleared', 'recovered']),
  time_ms: TimeMs,
  /** Set when the rule fires: the time from which its condition held, and the values that it read. */
  since_ms: TimeMs.optional(),
  evidence: z.array(
    z.object({
      label: z.string(),
      value: Scalar.nullable(),
      unit: z.string().optional(),
      usual: z.number().optional(),
      range: z.tuple([z.number(), z.number()]).optional(),
    }),
  ),
  /** The fields, or `reading_count`, that the rule's health checks found faulty. */
  culprits: z.array(z.string()).optional(),
  /** One breach for each comparison in the rule's condition. */
  breaches: z.array(Breach).optional(),
  values: z.array(WatchedValue).optional(),
  /** The rule fired earlier and still holds. This detection brings current values, and is no new occurrence. */
  ongoing: z.boolean().optional(),
  /** For a rule on remaining life: the earliest time of failure within the prediction's interval. */
  due_ms: TimeMs.optional(),
  /** Set only for `CLOCK_RULE`: the stream, and the time that the device reported. */
  clock: z.object({ stream: z.string(), device_ms: TimeMs }).optional(),
});
export type Detection = z.infer<typeof Detection>;

export const Contribution = z.object({
  feature: z.string(),
  share: z.number(),
  value: z.number().nullable(),
  usual: z.number().nullable(),
  /**
   * What a baseline saw. For a swing, `value` and `usual` are the mean size of the feature's steps; for on and off time
   * they are milliseconds, and for duty shares. For a broken relation, `usual` is what `partners` predict.
   */
  kind: z
    .enum(['level shift', 'spike', 'drift', 'stuck', 'broken relation', 'swing', 'on time', 'off time', 'duty'])
    .optional(),
  is_up: z.boolean().optional(),
  partners: z.array(z.string()).optional(),
});
export type Contribution = z.infer<typeof Contribution>;

export const ModelVerdict = z.object({
  model: z.string(),
  /** Rises with each run, so that a repeated message is recognised. */
  run: z.int(),
  window_end_ms: TimeMs,
  due_ms: TimeMs,
  score: z.number(),
  flag: z.boolean(),
  contributors: z.array(Contribution),
});
export type ModelVerdict = z.infer<typeof ModelVerdict>;

/** The scores of one entity from all runs that were due at the same time. */
export const Assessment = z.object({
  entity: z.string(),
  entity_id: z.string(),
  verdicts: z.array(ModelVerdict).min(1),
});
export type Assessment = z.infer<typeof Assessment>;

/** The state of a model's runs. Each report replaces the previous report. */
export const ModelReport = z.object({
  kind: z.literal('model'),
  model: z.string(),
  clock_ms: TimeMs,
  /** Every run that was due by this time has been dealt with. */
  through_ms: TimeMs.optional(),
  /** If the latest runs published nothing, the due time of the first such run. */
  missing_due_ms: TimeMs.nullable(),
  paused: z.boolean(),
  /** A release of it has run, and none has been found missing since. */
  in_service: z.boolean(),
  /** The problem that each check found, or null. A check that is absent keeps its previous result. */
  problems: z.partialRecord(z.enum(SCORING_CHECKS), z.string().nullable()),
});
export type ModelReport = z.infer<typeof ModelReport>;

export const Signal = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('detections'),
    /** Each source has a sequence of its own. */
    source: z.enum(['rules', 'predictions']),
    sequence: z.int(),
    detections: z.array(Detection),
  }),
  /** Of rules on the predictions of a run. They have no sequence, because a repeat changes no alert. */
  z.object({ kind: z.literal('run-detections'), detections: z.array(Detection) }),
  z.object({ kind: z.literal('assessments'), assessments: z.array(Assessment) }),
  ModelReport,
  Tick.extend({ source: z.enum(['rules', 'scores', 'predictions']), updates: z.array(ValueUpdate).optional() }),
]);
export type Signal = z.infer<typeof Signal>;
