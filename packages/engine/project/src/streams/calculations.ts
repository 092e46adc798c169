// A stream's calculated and predicted fields, which may read each other in any order of the file.
import type { ProjectFile } from '@portent/contracts';
import { check, namesIn, parse } from '@portent/expressions';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import { computedId } from './identity.ts';
import { lifeFunctions } from './life-functions.ts';
import { readingScope } from './reading-scope.ts';
import { resolveSoftSensor } from './soft-sensors.ts';
import type { EntityKind, Field, MeasuredField, Stream } from './types.ts';

type Section = ProjectFile['streams'][string];

const MAX_CALCULATIONS = 2000;

interface Declared {
  path: Path;
  isPredicted: boolean;
  reads: string[];
}

export function resolveCalculations(
  source: YamlSource,
  path: Path,
  section: Section,
  entity: EntityKind,
  measured: MeasuredField[],
): Pick<Stream, 'calculated' | 'fields'> | undefined {
  const declared = declarationsOf(source, path, section);
  const order = declared && inOrderOfNeed(source, declared);
  if (!order) return undefined;

  const fields: Field[] = [...measured];
  const calculated: Stream['calculated'] = [];
  for (const [name, { path: at, isPredicted }] of order) {
    if (isPredicted) {
      const resolved = resolveSoftSensor(source, at, name, section, entity, fields);
      if (!resolved) return undefined;
      calculated.push(resolved.sensor);
      fields.push(resolved.field);
      continue;
    }
    const text = section.calculated[name];
    const formula = source.formula(at, () => check(text, readingScope(entity, fields, lifeFunctions(fields))));
    if (formula?.type === 'time') source.mistake(at, 'expected a number, a boolean or text, not a time');
    if (!formula || formula.type === 'time') return undefined;
    calculated.push(formula);
    const reads = formula.inputs.flatMap((input) => ('field' in input ? [fields[input.field].id] : []));
    fields.push({ name, id: computedId(name, text, [...reads, section.hold]), type: formula.type });
  }
  return { calculated, fields };
}

function declarationsOf(source: YamlSource, path: Path, section: Section): Map<string, Declared> | undefined {
  const declared = new Map<string, Declared>();
  const namesAt = (at: Path, text: string) => source.formula(at, () => namesIn(parse(text)));
  for (const part of ['calculated', 'predicted'] as const) {
    for (const name of Object.keys(section[part])) {
      const at = [...path, part, name];
      if (Object.hasOwn(section.fields, name) || declared.has(name)) {
        source.mistake(at, 'a field has this name already', 'key');
        return undefined;
      }
      const sensor = part === 'predicted' ? section.predicted[name] : undefined;
      const named = sensor ? namesAt([...at, 'where'], sensor.where ?? 'true') : namesAt(at, section.calculated[name]);
      if (!named) return undefined;
      const reads = [...named, ...(sensor?.inputs.map(({ field }) => field) ?? [])];
      declared.set(name, { path: at, isPredicted: sensor !== undefined, reads });
    }
  }
  if (declared.size <= MAX_CALCULATIONS) return declared;
  source.mistake([...path, 'calculated'], `expected at most ${MAX_CALCULATIONS} calculated and predicted fields`);
  return undefined;
}

/**
 * Sorts fields after the fields that they read, with those that need no model first. For a cycle, notes the mistake and
 * returns undefined.
 */
function inOrderOfNeed(source: YamlSource, declared: Map<string, Declared>): [string, Declared][] | undefined {
  const needsModel = new Map<string, boolean>();
  const trail: string[] = [];
  function visit(name: string): boolean {
    const one = declared.get(name);
    if (!one || needsModel.has(name)) return true;
    if (trail.includes(name)) {
      const cycle = [...trail.slice(trail.indexOf(name)), name].join(' → ');
      source.mistake(one.path, `it depends on itself: ${cycle}. Take one of these out of the others' inputs`, 'key');
      return false;
    }
    trail.push(name);
    if (!one.reads.every(visit)) return false;
    trail.pop();
    needsModel.set(name, one.isPredicted || one.reads.some((read) => needsModel.get(read)));
    return true;
  }
  if (![...declared.keys()].every(visit)) return undefined;
  return [...needsModel].sort(([, a], [, b]) => +a - +b).map(([name]) => [name, declared.get(name) as Declared]);
}
