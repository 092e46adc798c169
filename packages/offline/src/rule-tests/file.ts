import { Duration, InstantInput, PositiveDuration, Scalar } from '@portent/contracts';
import { type Field, type Project, type Rule, sensorsOf, YamlSource } from '@portent/project';
import { readUserFile } from '@portent/project-files';
import { MINUTE_MS } from '@portent/time';
import { z } from 'zod';

const Values = z.record(z.string(), Scalar.nullable());

const TestFile = z.strictObject({
  version: z.literal(1, { error: 'expected 1, the only version of the test file' }),
  tests: z
    .array(
      z.strictObject({
        name: z.string(),
        rule: z.string(),
        attributes: z.record(z.string(), Scalar).default({}),
        every: PositiveDuration.optional(),
        start: InstantInput.prefault('2024-01-01T00:00:00Z'),
        readings: z
          .array(
            z.strictObject({
              values: Values,
              after: Duration.optional(),
              repeat: z.int().min(1).max(100_000).default(1),
              to: z.record(z.string(), z.number()).default({}),
            }),
          )
          .min(1)
          .max(1000),
        fires: z.array(Duration),
      }),
    )
    .min(1),
});

export interface RuleTest {
  name: string;
  rule: Rule;
  attributes: Record<string, Scalar>;
  startMs: number;
  /** Each reading's values are keyed by field name. */
  readings: { offsetMs: number; values: z.infer<typeof Values> }[];
  /** Offsets from the first reading. */
  firesAtMs: number[];
}

/** A test runs no model, so it gives these values itself: predicted fields, and the result of the rule's model. */
export function modelledFields({ stream, model }: Rule): Field[] {
  return [...sensorsOf(stream).map(({ field }) => field), ...(model ? stream.fields.slice(-1) : [])];
}

export function loadRuleTests(path: string, project: Project): RuleTest[] {
  const source = new YamlSource(path, readUserFile(path));
  const tests = source.parse(TestFile).tests.flatMap((test, index): RuleTest[] => {
    const at = ['tests', index];
    const rule = source.reference([...at, 'rule'], 'rule', test.rule, project.rules);
    if (!rule) return [];
    const { entity, measured, intervalMs } = rule.stream;
    for (const [name, value] of Object.entries(test.attributes)) {
      const type = source.reference([...at, 'attributes', name], 'attribute', name, entity.attributes)?.type;
      if (type && typeof value !== type) source.mistake([...at, 'attributes', name], `expected a ${type}`);
    }

    const fields = new Map([...measured, ...modelledFields(rule)].map((field) => [field.name, field]));
    const everyMs = test.every ?? intervalMs ?? MINUTE_MS;
    const readings: RuleTest['readings'] = [];
    for (const [step, { values, after, repeat, to }] of test.readings.entries()) {
      const stepAt = [...at, 'readings', step];
      for (const name of Object.keys(values)) source.reference([...stepAt, 'values', name], 'field', name, fields);
      for (const name of Object.keys(to)) {
        if (typeof values[name] !== 'number' || repeat < 2)
          source.mistake([...stepAt, 'to', name], 'a ramp needs a number under "values" to start from, and "repeat"');
      }
      if (step === 0 && after !== undefined)
        source.mistake([...stepAt, 'after'], 'the first reading is at 0s; move it with "start"');
      const firstMs = step === 0 ? 0 : readings[readings.length - 1].offsetMs + (after ?? everyMs);
      for (let count = 0; count < repeat; count++) {
        const ramped = Object.entries(to).map(([name, end]) => [
          name,
          Number(values[name]) + ((end - Number(values[name])) * count) / (repeat - 1),
        ]);
        readings.push({ offsetMs: firstMs + count * everyMs, values: { ...values, ...Object.fromEntries(ramped) } });
      }
    }
    return [
      {
        name: test.name,
        rule,
        attributes: test.attributes,
        startMs: test.start,
        readings,
        firesAtMs: test.fires,
      },
    ];
  });
  source.throwIfMistaken();
  return tests;
}
