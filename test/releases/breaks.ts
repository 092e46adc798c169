// What would stop a program that was written against one surface from working with another.
// biome-ignore-all lint/suspicious/noExplicitAny: these are JSON documents of several kinds

type Json = Record<string, any>;
/** What a program sends must still be taken. What it reads must still be there, and of the same type. */
type Direction = 'sent' | 'read';

const CEILINGS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];
const FLOORS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];

/** Takes two results of `describeSurface`. */
export function breaksBetween(before: Json, after: Json): string[] {
  const [old, now] = [before, after].map(partsOf);
  return [...old].flatMap(([name, { schema, direction }]) => {
    const current = now.get(name);
    return current ? compare(schema, current.schema, direction, name) : [`${name} is gone`];
  });
}

function partsOf(surface: Json): Map<string, { schema: Json; direction: Direction }> {
  const parts = new Map();
  const add = (name: string, schema: Json, direction: Direction) => parts.set(name, { schema, direction });
  const addContent = (name: string, content: Json | undefined, direction: Direction) => {
    for (const [type, { schema }] of Object.entries<Json>(content ?? {})) add(`${name} ${type}`, schema, direction);
  };
  const api = resolved(surface['openapi.json']);
  for (const [path, methods] of Object.entries<Json>(api.paths)) {
    for (const [method, operation] of Object.entries<Json>(methods)) {
      const { operationId, description, parameters, requestBody, responses } = operation;
      const name = `${method.toUpperCase()} ${path}`;
      const required = [...parameters.filter((one: Json) => one.required).map((one: Json) => one.name)];
      if (requestBody?.required) required.push('a body');
      const properties = Object.fromEntries(parameters.map((one: Json) => [one.name, one.schema]));
      add(name, { properties, required }, 'sent');
      add(`${name} as ${operationId}`, {}, 'sent');
      add(`${name} roles`, { enum: description.match(/^Roles: (.*)\.$/)?.[1].split(', ') }, 'sent');
      addContent(`${name} body`, requestBody?.content, 'sent');
      for (const [status, { content }] of Object.entries<Json>(responses))
        addContent(`${name} ${status}`, content, 'read');
    }
  }
  add('webhook', api.components.schemas.WebhookMessage, 'read');
  for (const [id, { address, messages }] of Object.entries<Json>(resolved(surface['asyncapi.json']).channels))
    for (const { payload } of Object.values<Json>(messages)) add(address, payload, id === 'ingest' ? 'sent' : 'read');
  for (const file of ['project.schema.json', 'manifest.schema.json']) add(file, resolved(surface[file]), 'sent');
  for (const [usage, schema] of Object.entries<Json>(surface['commands.json'])) add(usage, schema, 'sent');
  return parts;
}

function resolved(document: Json): Json {
  const follow = (part: any): any => {
    if (typeof part !== 'object' || part === null) return part;
    if (Array.isArray(part)) return part.map(follow);
    if (part.$ref)
      return follow(
        part.$ref
          .split('/')
          .slice(1)
          .reduce((at: Json, key: string) => at[key], document),
      );
    return Object.fromEntries(Object.entries(part).map(([key, value]) => [key, follow(value)]));
  };
  return follow(document);
}

function variantsOf({ anyOf, oneOf, ...schema }: Json): Json[] {
  if (anyOf ?? oneOf) return (anyOf ?? oneOf).flatMap(variantsOf);
  return [schema.type].flat().map((type) => ({ ...schema, type }));
}

function compare(old: Json, now: Json, direction: Direction, at: string): string[] {
  const isSent = direction === 'sent';
  if (isSent && 'default' in old && JSON.stringify(old.default) !== JSON.stringify(now.default))
    return [`${at} has another default`];
  // Each form that may be sent must still fit one, and each that may be read must have been known.
  const [each, some] = (isSent ? [old, now] : [now, old]).map(variantsOf);
  return each.flatMap((one) => {
    const tries = some
      .filter(({ type }) => type === undefined || type === one.type)
      .map((other) => (isSent ? compareForm(one, other, direction, at) : compareForm(other, one, direction, at)));
    const none = `${at} ${isSent ? 'no longer takes' : 'may now be'} ${one.type ?? 'anything'}`;
    return tries.sort((a, b) => a.length - b.length)[0] ?? [none];
  });
}

function compareForm(old: Json, now: Json, direction: Direction, at: string): string[] {
  const found: string[] = [];
  const lacking = (some: unknown[] = [], all: unknown[] = []) => some.filter((one) => !all.includes(one));
  if (direction === 'sent') {
    for (const name of lacking(now.required, old.required)) found.push(`${at} now needs ${name}`);
    const [took, takes] = [old, now].map((one) => one.enum ?? ('const' in one ? [one.const] : undefined));
    if (takes) for (const value of lacking(took ?? ['others'], takes)) found.push(`${at} no longer takes ${value}`);
    const narrower = [
      ...CEILINGS.filter((key) => now[key] < (old[key] ?? Infinity)),
      ...FLOORS.filter((key) => now[key] > (old[key] ?? -Infinity)),
      ...(now.pattern && now.pattern !== old.pattern ? ['pattern'] : []),
    ];
    for (const key of narrower) found.push(`${at} has a stricter ${key}`);
  } else {
    for (const name of lacking(old.required, now.required)) found.push(`${at}.${name} may be missing`);
    // Readers are told to expect new values, but one that they look for must go on coming.
    for (const value of now.enum ? lacking(old.enum, now.enum) : []) found.push(`${at} is never ${value} now`);
    if ('const' in old && old.const !== now.const) found.push(`${at} is no longer ${old.const}`);
  }
  for (const [name, schema] of Object.entries<Json>(old.properties ?? {})) {
    const current = now.properties?.[name];
    found.push(...(current ? compare(schema, current, direction, `${at}.${name}`) : [`${at}.${name} is gone`]));
  }
  for (const key of ['items', 'additionalProperties']) {
    if (typeof old[key] === 'object' && typeof now[key] === 'object')
      found.push(...compare(old[key], now[key], direction, `${at}[]`));
  }
  return found;
}
