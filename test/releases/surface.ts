// The public surface as files, which docs/schemas holds.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createProgram } from '@portent/cli';
import { asyncApiDocument, fileSchema, Manifest, openApiDocument, ProjectFile } from '@portent/contracts';
import { ROOT } from '../support/portent.ts';

export const SCHEMAS = join(ROOT, 'docs/schemas');
export const RELEASES = join(ROOT, 'test/releases');
export const VERSION: string = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;

type Command = ReturnType<typeof createProgram>;

/** By file name. */
export function describeSurface(): Record<string, object> {
  const surface = {
    'openapi.json': openApiDocument(VERSION),
    'asyncapi.json': asyncApiDocument(VERSION),
    'project.schema.json': fileSchema(ProjectFile, 'A Portent project'),
    'manifest.schema.json': fileSchema(Manifest, "A model's manifest"),
    'commands.json': Object.fromEntries(commandsBelow(createProgram(), 'portent')),
  };
  return JSON.parse(JSON.stringify(surface));
}

/** Each command's arguments and flags, as the JSON Schema of an object. Arguments go by their place. */
function commandsBelow(command: Command, usage: string): [string, object][] {
  const inputs = [
    ...command.registeredArguments.map((argument, place) => ({
      name: `argument ${place + 1}`,
      isRequired: argument.required,
      schema: { title: argument.name(), type: 'string', enum: argument.argChoices, default: argument.defaultValue },
    })),
    ...command.options.flatMap((option) =>
      [option.long ?? [], option.short ?? []].flat().map((name) => ({
        name,
        isRequired: option.mandatory,
        schema: {
          type: option.required ? 'string' : 'boolean',
          enum: option.argChoices,
          default: option.defaultValueDescription ?? option.defaultValue?.toString(),
        },
      })),
    ),
  ];
  const own = {
    description: command.description(),
    properties: Object.fromEntries(inputs.map(({ name, schema }) => [name, schema])),
    required: inputs.filter(({ isRequired }) => isRequired).map(({ name }) => name),
  };
  return [[usage, own], ...command.commands.flatMap((child) => commandsBelow(child, `${usage} ${child.name()}`))];
}
