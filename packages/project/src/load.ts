import { dirname } from 'node:path';
import { ProjectFile } from '@portent/contracts';
import { parse, stringify } from 'yaml';
import { resolveEntity } from './attributes.ts';
import { resolveEntityModel } from './entity-models.ts';
import { resolveModel } from './models.ts';
import { resolveNotifications } from './notifications.ts';
import { checkSensorModels, declaredModels, resolveOnlineModel } from './online-models.ts';
import type { Project } from './project.ts';
import { resolveRule } from './rules.ts';
import { resolveStream } from './streams.ts';
import { resolveTable, verdictsOf } from './tables.ts';
import { resolveView } from './views.ts';
import { checkWebhook } from './webhooks.ts';
import { readUserFile, YamlSource } from './yaml-source.ts';

const OWN_SECRETS = /^(DATABASE_URL|PGPASSWORD|PORTENT_API_KEY|AWS_.*|KAFKA_SASL_.*|MQTT_(URL|USERNAME|PASSWORD))$/;

export function loadProject(path: string): Project {
  const hint = ' Name the project file with --project, or write one with "portent init".';
  return parseProject(readUserFile(path, hint), path);
}

/** For a project that came through the API or the database. The manifests that it names are on another machine. */
export function parseAppliedProject(text: string, name: string): Project {
  const project = parseProject(text, name, ' where Portent runs. Set it for every service, and restart them');
  for (const model of declaredModels(project)) model.initial = undefined;
  return project;
}

/** Only the streams and views of a stored project, whose other sections may name variables that are no longer set. */
export function parseStreamsOf(text: string, name: string): Project {
  const { version, name: own, entities, streams, features } = parse(text, { merge: true });
  return parseProject(stringify({ version, name: own, entities, streams, features }), name);
}

/** `path` names the file in messages, and manifests are found relative to it. */
export function parseProject(content: Buffer | string, path = 'portent.yaml', ifUnset = ''): Project {
  const source = new YamlSource(path, Buffer.from(content));
  // Whoever may apply a project must not learn Portent's own secrets by naming them in it.
  source.substitute(
    Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_SECRETS.test(name))),
    ifUnset,
  );
  const file = source.parse(ProjectFile);

  /** Stops after a section with mistakes, because those of later sections would mostly follow from them. */
  function resolveAll<Section, Resolved>(
    sections: Record<string, Section>,
    resolve: (name: string, section: Section) => Resolved | undefined,
  ): Map<string, Resolved> {
    const resolved = new Map<string, Resolved>();
    for (const [name, section] of Object.entries(sections)) {
      const entry = resolve(name, section);
      if (entry) resolved.set(name, entry);
    }
    source.throwIfMistaken();
    return resolved;
  }

  const entities = resolveAll(file.entities, (name, section) => resolveEntity(source, name, section));
  const streams = resolveAll(file.streams, (name, section) => resolveStream(source, name, section, entities));
  const views = resolveAll(file.features, (name, section) => resolveView(source, name, section, streams));
  const tables = resolveAll(file.tables, (name, section) => {
    if (views.has(name)) source.mistake(['tables', name], 'a feature view has this name already', 'key');
    return resolveTable(source, 'tables', name, section, entities);
  });
  const labels = resolveAll(file.labels, (name, section) => {
    if (tables.has(name)) source.mistake(['labels', name], 'a feature table has this name already', 'key');
    return resolveTable(source, 'labels', name, section, entities);
  });
  for (const verdicts of [...entities.values()].map(verdictsOf)) {
    for (const part of ['tables', 'labels'].filter((one) => source.has([one, verdicts.name])))
      source.mistake([part, verdicts.name], "this is the name of operators' verdicts on alerts", 'key');
    labels.set(verdicts.name, verdicts);
  }
  const onlineModels = resolveAll(file.models, (name, section) =>
    (section.features ?? section.entity) === undefined
      ? resolveOnlineModel(source, name, section, streams, dirname(path))
      : undefined,
  );
  checkSensorModels(source, streams, onlineModels);
  const rules = resolveAll(file.rules, (name, section) => resolveRule(source, name, section, streams, onlineModels));
  checkWebhook(source, ['summaries', 'webhook'], file.summaries.webhook);
  const entityModels = resolveAll(file.models, (name, section) =>
    section.features === undefined && section.entity !== undefined
      ? resolveEntityModel(source, name, section, { entities, views, tables }, dirname(path))
      : undefined,
  );
  const models = resolveAll(file.models, (name, section) =>
    section.features === undefined ? undefined : resolveModel(source, name, section, { views, tables }, dirname(path)),
  );
  return {
    name: file.name,
    text: source.text,
    entities,
    streams,
    views,
    tables,
    labels,
    rules,
    models,
    onlineModels,
    entityModels,
    alerts: file.alerts,
    notifications: resolveNotifications(source, file.alerts, { entities, rules, models, onlineModels }),
    summaryWebhook: file.summaries.webhook,
    iceberg: file.iceberg,
    retention: file.retention,
  };
}
