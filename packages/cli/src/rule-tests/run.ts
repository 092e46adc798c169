import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PortentError } from '@portent/errors';
import { toValue } from '@portent/expressions';
import { Calculator, RuleJudge } from '@portent/formulas';
import { setValue } from '@portent/frames';
import { Cleaner } from '@portent/ingest';
import { attributesOf, loadProject, type Project } from '@portent/project';
import { formatCount, plainText } from '@portent/report';
import { formatDuration, isoTime } from '@portent/time';
import { loadRuleTests, modelledFields, type RuleTest } from './file.ts';

export async function runRuleTests(named: string[], projectPath: string): Promise<void> {
  const project = loadProject(projectPath);
  const folder = dirname(projectPath);
  const beside = readdirSync(folder).filter((name) => /\.test\.ya?ml$/.test(name));
  const paths = named.length > 0 ? named : beside.sort().map((name) => join(folder, name));
  if (paths.length === 0)
    throw new PortentError(
      'invalid',
      `There is no *.test.yaml beside the project file. Write one, or name the test files.`,
    );

  const tests = paths.flatMap((path) => loadRuleTests(path, project));
  let failed = 0;
  for (const test of tests) {
    const failure = await whyFails(project, test);
    console.log(plainText(`${failure ? 'FAIL' : 'ok  '}  ${test.rule.name}: ${test.name}`));
    if (failure) console.log(`      ${plainText(failure)}`);
    if (failure) failed++;
  }
  console.log(`\n${tests.length - failed} passed, ${failed} failed`);
  if (failed > 0) throw new PortentError('failed', `${formatCount(failed, 'test')} failed.`);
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
  const judge = new RuleJudge(project, stream, () => resolved);
  const firings = frames
    .flatMap((frame) => judge.judge(frame).detections)
    .filter((detection) => detection.rule === rule.name && detection.event === 'fired');
  const describe = (offsets: number[]) =>
    offsets.length > 0 ? `at ${offsets.map(formatDuration).join(', ')}` : 'never';
  const [actual, expected] = [
    describe(firings.map(({ time_ms }) => time_ms - startMs)),
    describe(firesAtMs.toSorted((a, b) => a - b)),
  ];
  return actual === expected ? undefined : `Expected to fire: ${expected}. Fired: ${actual}.`;
}
