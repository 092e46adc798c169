import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { VARIABLES } from '@portent/runtime/config';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { ROOT } from '../support/portent.ts';
import { breaksBetween } from './breaks.ts';
import { readRelease, releases } from './recorded.ts';
import { describeSurface, SCHEMAS } from './surface.ts';

const surface = describeSurface();

test.each(Object.keys(surface))('docs/schemas/%s is current; "npm run schemas" writes it', (name) => {
  expect(JSON.parse(readFileSync(join(SCHEMAS, name), 'utf8'))).toEqual(surface[name]);
});

test.each(releases())('a program written against %s still works', (version) => {
  const release = readRelease(version);
  expect(breaksBetween(release.surface, surface)).toEqual([]);
  expect(VARIABLES).toEqual(expect.arrayContaining(release.variables));
});

test.each(['cold-chain', 'taxi', 'extrusion', 'campus'])("the project's schema takes the example %s", (example) => {
  const schema = z.fromJSONSchema(surface['project.schema.json']);
  const project = parse(readFileSync(join(ROOT, 'examples', example, 'portent.yaml'), 'utf8'), { merge: true });
  expect(schema.safeParse(project).error).toBeUndefined();
  expect(schema.safeParse({ ...project, ruls: {} }).success).toBe(false);
});

describe('the comparison', () => {
  const alert = (copy) => copy['openapi.json'].components.schemas.Alert;
  const list = (copy) => copy['openapi.json'].paths['/api/v1/alerts'].get;
  const limit = (copy) => list(copy).parameters.find(({ name }) => name === 'limit');
  const after = (change) => {
    const copy = structuredClone(surface);
    change(copy);
    return breaksBetween(surface, copy);
  };

  test.each([
    ['GET /api/v1/alerts is gone', (copy) => delete copy['openapi.json'].paths['/api/v1/alerts']],
    ['.title is gone', (copy) => delete alert(copy).properties.title],
    ['.title may now be null', (copy) => Object.assign(alert(copy).properties.title, { type: ['string', 'null'] })],
    ['.status is never OPEN now', (copy) => alert(copy).properties.status.enum.shift()],
    ['.limit has a stricter maximum', (copy) => Object.assign(limit(copy).schema, { maximum: 10 })],
    ['.limit has another default', (copy) => Object.assign(limit(copy).schema, { default: 10 })],
    ['now needs limit', (copy) => Object.assign(limit(copy), { required: true })],
    ['roles no longer takes viewer', (copy) => Object.assign(list(copy), { description: 'Roles: admin.' })],
    ['{prefix}.scores is gone', (copy) => delete copy['asyncapi.json'].channels.scores],
    ['project.schema.json.rules is gone', (copy) => delete copy['project.schema.json'].properties.rules],
    ['portent up.--port is gone', (copy) => delete copy['commands.json']['portent up'].properties['--port']],
  ])('finds: %s', (message, change) => {
    expect(after(change)).toContainEqual(expect.stringContaining(message));
  });

  test('lets additions pass', () => {
    const breaks = after((copy) => {
      alert(copy).properties.colour = { type: 'string' };
      alert(copy).required.push('colour');
      alert(copy).properties.status.enum.push('PARKED');
      list(copy).parameters.push({ name: 'colour', required: false, schema: { type: 'string' } });
      limit(copy).schema.maximum = 5000;
    });
    expect(breaks).toEqual([]);
  });
});
