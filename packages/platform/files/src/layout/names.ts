// What column names tend to mean. Names only break ties and supply hints; what a column holds comes first.
import { lastKeyOf } from '@portent/text';
import { withoutUnit } from '@portent/text/cells';

const MAX_JUDGED_LENGTH = 200;

const TIME_WORDS =
  'time|timestamp|tstamp|t stamp|ts|date|datetime|isodatetime|epoch|unixtime|linuxtime|epochtime|zeit|uhrzeit|datum|zeitstempel|zeitpunkt|fecha|hora|heure|horodatage|tid|tijd|czas|время|дата|时间|時間|日時|日期';
const TIME_QUALIFIERS =
  'utc|gmt|local|stamp|unix|linux|epoch|iso|log|sample|reading|event|device|and|of|ms|s|ns|us|sec|seconds|millis';
const IS_TIME = new RegExp(`^((${TIME_QUALIFIERS}) )*(${TIME_WORDS})( (${TIME_WORDS}|${TIME_QUALIFIERS}))*$`);
const MENTIONS_TIME = new RegExp(`(^| )(${TIME_WORDS})( |$)|^t$| at$`);

const MACHINES = 'entity|device|machine|asset|equipment|station|logger|vehicle|gerät|anlage|maschine';
/** Alone, these may as well name a measurement: a column `pump` can be a speed. */
const PLACES =
  'meter|turbine|pump|motor|engine|node|unit|sensor|probe|host|hostname|instance|location|site|room|zone|line|plant|source|serial|standort';
const ID_WORDS = 'id|name|no|nr|number|serial|code|key';
const ENTITY_NAMES = [
  new RegExp(`^(${MACHINES}) ?(${ID_WORDS})?$`),
  new RegExp(`^(${PLACES}) ?(${ID_WORDS})$`),
  new RegExp(`^(${PLACES}|id|name|mac|imei|dev eui|tagid)$| id$`),
];
const SENSOR_NAMES = [
  /^(field|metric|parameter|variable|signal|property|quantity|tag|point|channel|var|messgröße|messstelle|grandeur|paramètre|parámetro) ?(name|key|path)?$/,
  /^(sensor|sensor name|sensor type|measure name|measurement|measure|name|key|item|series|type|capteur)$/,
];

const FAULT_LABEL =
  /^(is|has|machine)?(anomaly|anomalous|fault|faulty|failure|failed|outlier|attack|changepoint|label|class|groundtruth)(label|flag|type|id|number|code)?$|groundtruth$/;

export const TIME_PARTS = {
  year: /^(year|yyyy|yy|yr|jahr)$/,
  month: /^(month|mm|mo|mon|monat)$/,
  day: /^(day|dd|dy|tag)$/,
  dayOfYear: /^(doy|day of year|julian day|jday)$/,
  hour: /^(hour|hh|hr|hhmm|stunde)$/,
  minute: /^(minute|min|mm|mn)( 2)?$/,
  second: /^(second|sec|ss|sekunde)$/,
  millisecond: /^(milliseconds?|msec|ms|millitm)$/,
};

/** `Device_ID`, `deviceId` and ` device id ` all give `device id`. */
export function words(name: string): string {
  return name
    .slice(0, MAX_JUDGED_LENGTH)
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
}

/** Names that can only be a time, unlike `cycle time`. */
export function isTimeName(name: string): boolean {
  return IS_TIME.test(words(withoutUnit(name)));
}

export function mentionsTime(name: string): boolean {
  return MENTIONS_TIME.test(words(name));
}

/** The time of a query's bounds, or of delivery, and not of the measurement. */
export function isSecondaryTimeName(name: string): boolean {
  return /\b(stop|end|received?|ingest\w*|insert\w*|created|updated|modified|export\w*|upload\w*|server)\b/.test(
    words(name),
  );
}

/** When a minimum or maximum occurred, as in `AirT_TMx` or `Time of max`. */
export function isExtremeTimeName(name: string): boolean {
  return /\b(tmx|tmn|t ?max|t ?min|max\w*|min(im\w+)?|peak|high(est)?|low(est)?|gust)\b/.test(words(withoutUnit(name)));
}

/** Counts of cycles and samples, which can stand for time. */
export function isCycleName(name: string): boolean {
  return /\b(cycles?|zyklus|samples?|steps?|ticks?|frames?|iterations?|scans?)\b/.test(words(name));
}

export function isElapsedName(name: string): boolean {
  return isTimeName(name) || /^(elapsed|relative time|time elapsed|x value|millis$|seconds$)/.test(words(name));
}

export function isCounterName(name: string): boolean {
  return /^(|no|nr|n|num|number|id|idx|index|row|record|rec|line|seq|sequence|sample|scan|sweep|entry|point|position|pos|item|table|unnamed \d+|序号|index level 0)( (no|nr|num|number|id))?$/.test(
    words(name),
  );
}

export function isIdentifierName(name: string): boolean {
  return /(^| )(id|uuid|zip|postcode|serial|serial number|serial no)$/.test(words(name));
}

/**
 * Ranks a column name as the name of an entity: 0 for the surest names, higher for weaker names, and -1 for other
 * names.
 */
export function entityNameRank(name: string): number {
  return ENTITY_NAMES.findIndex((pattern) => pattern.test(words(name)));
}

/** Ranks a column name as the name of a sensor, in a file with one value in each row. */
export function sensorNameRank(name: string): number {
  const lastPart = words(lastKeyOf(name));
  return SENSOR_NAMES.findIndex((pattern) => pattern.test(lastPart));
}

export function isValueName(name: string): boolean {
  return /^((var|tag|measure|measured|sensor|numeric|raw) ?)?(value|val|reading|state|wert|messwert|valeur|valor|v)( double)?$/.test(
    words(name),
  );
}

export function isUnitName(name: string): boolean {
  return /^(units?|uom|einheit|unité|unidad|unit of measure(ment)?|eng units?)( \d+)?$/.test(words(name));
}

/** Columns that describe a reading, and so never tell entities apart. */
export function isRemarkName(name: string): boolean {
  return /\b(status|quality|state|flags?|comments?|notes?|remarks?|events?|alarms?|mode|message|label|marker)\b/.test(
    words(name),
  );
}

/** Finds a name's position. An exact match wins, and a loose match counts only if it is the only match. */
export function findName(names: string[], wanted: string): number {
  const exact = names.indexOf(wanted);
  if (exact >= 0) return exact;
  for (const form of NAME_FORMS) {
    const target = (form === bare ? squeezed : form)(wanted);
    const matches = names.flatMap((name, at) => (target !== '' && form(name) === target ? [at] : []));
    if (matches.length > 0) return matches.length === 1 ? matches[0] : -1;
  }
  return -1;
}

const spaced = (name: string) => name.normalize('NFKC').trim().replace(/\s+/g, ' ');
const folded = (name: string) => spaced(name).toLowerCase();
const squeezed = (name: string) => folded(name).replace(/[\s_-]/g, '');
const bare = (name: string) => squeezed(withoutUnit(name));
const NAME_FORMS = [spaced, folded, squeezed, bare];

/** A column that says whether a row is faulty, as data sets for testing detectors have. */
export function isFaultLabelName(name: string): boolean {
  return FAULT_LABEL.test(squeezed(name));
}
