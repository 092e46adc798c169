import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PortentError } from '@portent/errors';
import { toValue } from '@portent/expressions';
import { setValue } from '@portent/frames';
import { Cleaner } from '@portent/ingestion';
import { attributesOf, type Project } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { Calculator, RuleEvaluator } from '@portent/rules';
import { AFTER_ALL_MS, formatDuration, isoTime } from '@portent/time';
import { loadRuleTests, modelledFields, type RuleTest } from './file.ts';

export interface RuleTestResult {
  rule: string;
  name: string;
  /** Absent if the test passed. */
  failure?: string;
}

/** Runs the tests in the `named` files, or in every *.test.yaml beside the project file. */
export async function testRules(named: string[], projectPath: string): Promise<RuleTestResult[]> {
  const project = loadProject(projectPath);
  const folder = dirname(projectPath);
  const beside = readdirSync(folder).filter((name) => /\.test\.ya?ml$/.test(name));
  const paths = named.length > 0 ? named : beside.sort().map((name) => join(folder, name));
  if (paths.length === 0)
    throw new PortentError(
      'invalid',
      `There is no *.test.yaml beside the project file. Write one, or name the test files.`,
    );

  const results: RuleTestResult[] = [];
  for (const test of paths.flatMap((path) => loadRuleTests(path, project)))
    results.push({ rule: test.rule.name, name: test.name, failure: await whyFails(project, test) });
  return results;
}

async function whyFails(
  project: Project,
  { rule, attributes, startMs, readings, firesAtMs }: RuleTest,
): Promise<string | undefined> {
  const { stream } = rule;
  const resolved = attributesOf(stream.entity, attributes);
  const cleaner = new Cleaner(stream, 1);
  for (const { offsetMs, values } of readings) {
    const sensors = Object.fromEntries(stream.measured.map(({ name, column }) => [column, values[name]]));
    const reason = cleaner.add(
      { ...sensors, [stream.key]: 'test', [stream.time]: isoTime(startMs + offsetMs) },
      startMs + offsetMs,
    );
    if (reason) return `The reading at ${formatDuration(offsetMs)} is rejected: ${reason}.`;
  }
  const given = modelledFields(rule);
  const calculator = new Calculator(
    stream,
    () => resolved,
    (id) => !given.some((field) => field.id === id),
  );
  const frames = cleaner.finish().map(({ frame }) => frame);
  const places = frames.flatMap((frame) => frame.entityIds.map((_, row) => ({ frame, row })));
  for (const [at, { frame, row }] of places.entries()) {
    for (const field of given)
      setValue(frame, row, stream.fields.indexOf(field), toValue(readings[at].values[field.name]));
    calculator.cursor.moveTo(frame, row);
    calculator.fill(frame, row);
    calculator.defer(frame, row);
  }
  await calculator.fillDeferred(async () => []);
  const evaluator = new RuleEvaluator(project, stream, () => resolved);
  const firings = frames
    .flatMap((frame) => evaluator.evaluate(frame).detections)
    .concat(evaluator.advance(AFTER_ALL_MS))
    .filter((detection) => detection.rule === rule.name && detection.event === 'fired');
  const describe = (offsets: number[]) =>
    offsets.length > 0 ? `at ${offsets.map(formatDuration).join(', ')}` : 'never';
  const [actual, expected] = [
    describe(firings.map(({ time_ms }) => time_ms - startMs)),
    describe(firesAtMs.toSorted((a, b) => a - b)),
  ];
  return actual === expected ? undefined : `Expected to fire: ${expected}. Fired: ${actual}.`;
}
