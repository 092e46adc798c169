import { declaredModels, type Project, parseProject, type Variables } from '@portent/project';
import { parse, stringify } from 'yaml';
import { readUserFile } from './user-file.ts';

const OWN_SECRETS = /^(DATABASE_URL|PGPASSWORD|PORTENT_API_KEY|AWS_.*|KAFKA_SASL_.*|MQTT_(URL|USERNAME|PASSWORD))$/;

/** The environment without Portent's own secrets, which a user who may apply a project must not be able to read. */
export function environmentVariables(hintIfUnset?: string): Variables {
  const values = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_SECRETS.test(name)));
  return { values, hintIfUnset };
}

export function loadProject(path: string): Project {
  const hint = ' Name the project file with --project, or write one with "portent init".';
  return parseProject(readUserFile(path, hint), path, environmentVariables());
}

/** For a project that came through the API or the database. The manifests that it names are on another machine. */
export function parseAppliedProject(text: string, name: string): Project {
  const variables = environmentVariables(' where Portent runs. Set it for every service, and restart them');
  const project = parseProject(text, name, variables);
  for (const model of declaredModels(project)) model.initial = undefined;
  return project;
}

/** Only the streams and views of a stored project, whose other sections may name variables that are no longer set. */
export function parseStreamsOf(text: string, name: string): Project {
  const { version, name: own, entities, streams, features } = parse(text, { merge: true });
  return parseProject(stringify({ version, name: own, entities, streams, features }), name, environmentVariables());
}

/** The text is parsed first, since its comments may name other variables. */
export function variablesNamedIn(text: string): string[] {
  return [...new Set(JSON.stringify(parse(text)).match(/(?<=\$\{)\w+(?=\})/g))];
}
