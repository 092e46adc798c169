// A stream's MQTT topic is a filter in which one level may be `{key column}`: any level, which names the entity.
import type { Path, YamlSource } from '../source/yaml-source.ts';

const isPlaceholder = (level: string) => /^\{.*\}$/.test(level);

export function checkMqttTopic(source: YamlSource, path: Path, pattern: string, key: string): void {
  const mistake = mistakeIn(pattern.split('/'), `{${key}}`);
  if (mistake) source.mistake(path, mistake);
}

function mistakeIn(levels: string[], placeholder: string): string | undefined {
  if (levels[0] === '$share') return 'leave out $share and its group; set "sessions" to share the subscription';
  if (levels.some((level) => /[\p{Cc}\p{Surrogate}]/u.test(level))) return 'a topic cannot hold control characters';
  if (levels.filter((level) => level === placeholder).length > 1) return `${placeholder} may appear only once`;
  const others = levels.filter((level) => level !== placeholder);
  if (others.some((level) => /[{}]/.test(level)))
    return `only the stream's key may be in braces, as a whole level: plant/${placeholder}/data. Write + for any other level`;
  if (others.some((level) => level.length > 1 && /[+#]/.test(level))) return '+ and # must each be a whole level';
  if (levels.slice(0, -1).includes('#')) return '# must be the last level';
  return undefined;
}

/** The topic filter to subscribe to. */
export function mqttFilterOf(pattern: string): string {
  return pattern
    .split('/')
    .map((level) => (isPlaceholder(level) ? '+' : level))
    .join('/');
}

/** Returns a function that finds the entity's id in a topic, by the first of the patterns that matches it. */
export function mqttEntityFinder(patterns: string[]): (topic: string) => string | undefined {
  const parsed = patterns.map((pattern) => ({
    filter: mqttFilterOf(pattern).split('/'),
    keyLevel: pattern.split('/').findIndex(isPlaceholder),
  }));
  return (topic) => {
    const levels = topic.split('/');
    const match = parsed.find(
      ({ filter }) =>
        (filter.at(-1) === '#' ? levels.length >= filter.length - 1 : levels.length === filter.length) &&
        filter.every((level, at) => level === '+' || level === '#' || level === levels[at]),
    );
    return match && levels[match.keyLevel];
  };
}
