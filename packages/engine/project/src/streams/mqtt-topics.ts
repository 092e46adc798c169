// A stream's MQTT topic is a filter in which one level may be `{key column}`, which names the entity, and one `{field}`.
import type { MqttSection } from '@portent/contracts';
import type { Path, YamlSource } from '../source/yaml-source.ts';

export const SPARKPLUG_NAMESPACE = 'spBv1.0';
const FIELD = '{field}';

const isPlaceholder = (level: string) => /^\{.*\}$/.test(level);

export function checkMqtt(source: YamlSource, path: Path, mqtt: MqttSection, key: string): void {
  const { topic, sparkplug, sessions, with_node } = mqtt;
  const mistake = topic && mistakeIn(topic.split('/'), `{${key}}`);
  if (mistake) source.mistake([...path, 'topic'], mistake);
  if (sparkplug === undefined) {
    if (with_node !== undefined) source.mistake([...path, 'with_node'], 'this is only for "sparkplug"');
    return;
  }
  if (/[/+#{}\p{Cc}\p{Surrogate}]/u.test(sparkplug))
    source.mistake([...path, 'sparkplug'], 'expected the id of one group, without / + # { or }');
  if (sessions > 1)
    source.mistake(
      [...path, 'sessions'],
      "Sparkplug needs one session, because a node's messages must be read in order",
    );
}

function mistakeIn(levels: string[], key: string): string | undefined {
  if (levels[0] === '$share') return 'leave out $share and its group; set "sessions" to share the subscription';
  if (levels.some((level) => /[\p{Cc}\p{Surrogate}]/u.test(level))) return 'a topic cannot hold control characters';
  const repeated = [key, FIELD].find((name) => levels.indexOf(name) !== levels.lastIndexOf(name));
  if (repeated) return `${repeated} may appear only once`;
  const others = levels.filter((level) => level !== key && level !== FIELD);
  if (others.some((level) => /[{}]/.test(level)))
    return `only the stream's key and "field" may be in braces, each as a whole level: plant/${key}/${FIELD}. Write + for any other level`;
  if (others.some((level) => level.length > 1 && /[+#]/.test(level))) return '+ and # must each be a whole level';
  if (levels.slice(0, -1).includes('#')) return '# must be the last level';
  return undefined;
}

/** The topic as the project gives it, or the one that has all of a Sparkplug group. */
export function mqttPatternOf({ topic, sparkplug }: MqttSection): string {
  return topic ?? `${SPARKPLUG_NAMESPACE}/${sparkplug}/#`;
}

/** The topic filter to subscribe to. */
export function mqttFilterOf(pattern: string): string {
  return pattern
    .split('/')
    .map((level) => (isPlaceholder(level) ? '+' : level))
    .join('/');
}

export function hasFieldLevel(pattern: string, key: string): boolean {
  return fieldLevelOf(pattern.split('/'), key) >= 0;
}

/** A stream whose key column is called "field" means that column by `{field}`. */
function fieldLevelOf(levels: string[], key: string): number {
  return key === 'field' ? -1 : levels.indexOf(FIELD);
}

/** Returns a function that finds the entity's id and the field in a topic, by the first of the patterns that matches it. */
export function mqttTopicReader(patterns: string[], key: string): (topic: string) => { key?: string; field?: string } {
  const parsed = patterns.map((pattern) => {
    const levels = pattern.split('/');
    const fieldLevel = fieldLevelOf(levels, key);
    const keyLevel = levels.findIndex((level, at) => isPlaceholder(level) && at !== fieldLevel);
    return { filter: mqttFilterOf(pattern).split('/'), keyLevel, fieldLevel };
  });
  return (topic) => {
    const levels = topic.split('/');
    const match = parsed.find(
      ({ filter }) =>
        (filter.at(-1) === '#' ? levels.length >= filter.length - 1 : levels.length === filter.length) &&
        filter.every((level, at) => level === '+' || level === '#' || level === levels[at]),
    );
    return match ? { key: levels[match.keyLevel], field: levels[match.fieldLevel] } : {};
  };
}
