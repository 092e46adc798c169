import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { loadProject, parseAppliedProject } from './load-project.ts';

const namedBy = (variable: string) => `version: 1\nname: \${${variable}}\nentities: {}\n`;

test('a project file takes values from the environment', () => {
  vi.stubEnv('PLANT_NAME', 'north');
  const path = join(mkdtempSync(join(tmpdir(), 'portent-')), 'portent.yaml');
  writeFileSync(path, namedBy('PLANT_NAME'));
  expect(loadProject(path).name).toBe('north');
});

test.each(['KAFKA_SASL_PASSWORD', 'KAFKA_SASL_USERNAME', 'MQTT_PASSWORD', 'MQTT_URL', 'PGPASSWORD'])(
  'a project cannot read %s, though it can read other variables',
  (name) => {
    vi.stubEnv(name, 'hidden').stubEnv('MQTT_TOPIC', 'open');
    expect(() => parseAppliedProject(namedBy(name), 'p.yaml')).toThrow(name);
    expect(parseAppliedProject(namedBy('MQTT_TOPIC'), 'p.yaml').name).toBe('open');
  },
);
