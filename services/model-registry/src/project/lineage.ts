import { isBuiltIn, type Lineage } from '@portent/contracts';
import { named } from '@portent/errors';
import {
  isSoftSensor,
  type Project,
  type ReadingInput,
  type RowInput,
  ruleInputs,
  type Stream,
  type View,
} from '@portent/project';
import { planIfFit } from './online-breaks.ts';
import { inputsOf, type Version } from './released.ts';

type Node = Lineage['nodes'][number];

/** A model reads what its released version takes, and a built-in model its `inputs` or every number of its view. */
export function lineageOf(project: Project, released: Version[]): Lineage {
  const nodes = new Map<string, Node>();
  const edges = new Map<string, Lineage['edges'][number]>();
  function add(kind: Node['kind'], name: string, sources: string[] = []): string {
    const id = `${kind === 'calculated' || kind === 'predicted' ? 'field' : kind}:${name}`;
    nodes.set(id, { id, kind });
    for (const from of sources) edges.set(`${from} ${id}`, { from, to: id, relation: 'feeds' });
    return id;
  }

  for (const { name: entity, attributes } of project.entities.values())
    for (const name of attributes.keys()) add('attribute', `${entity}.${name}`);
  for (const stream of project.streams.values()) {
    for (const [at, { name }] of stream.fields.entries()) {
      const formula = stream.calculated[at - stream.measured.length];
      const sources = readingSources(stream, formula?.inputs ?? []);
      if (formula && isSoftSensor(formula))
        add('predicted', `${stream.name}.${name}`, [add('model', formula.model, sources)]);
      else add(formula ? 'calculated' : 'field', `${stream.name}.${name}`, sources);
    }
  }
  for (const view of project.views.values()) {
    const sources = [
      ...view.aggregates.map((aggregate) =>
        // A count of readings comes from every measured field, since any one of them makes a reading.
        ('field' in aggregate ? [aggregate.field] : [...view.stream.measured.keys()]).map((at) =>
          fieldId(view.stream, at),
        ),
      ),
      ...view.derived.map(({ inputs }) => rowSources(view, inputs)),
    ];
    for (const [at, { name }] of view.features.entries()) add('feature', `${view.name}.${name}`, sources[at]);
  }
  for (const table of project.tables.values())
    for (const { name } of table.features) add('feature', `${table.name}.${name}`);
  for (const rule of project.rules.values()) {
    const { name, stream, when, model } = rule;
    const sources = when
      ? readingSources(stream, ruleInputs(rule))
      : stream.measured.map((_, at) => fieldId(stream, at));
    const isStored = (id: string) => nodes.has(id) && !(rule.isOfRuns && id.startsWith('field:'));
    add('rule', name, model ? sources.map((id) => (isStored(id) ? id : `model:${model}`)) : sources);
  }

  const online = released.map(({ model_id }) => model_id).filter((name) => !project.models.has(name));
  for (const name of new Set([...project.onlineModels.keys(), ...project.entityModels.keys(), ...online])) {
    const { stream, where } = project.onlineModels.get(name)?.events ?? {};
    const version = released.find(({ model_id }) => model_id === name);
    const plans = [version && planIfFit(version, project), project.entityModels.get(name)?.where];
    const inputs = plans
      .flatMap((plan) => plan?.inputs ?? [])
      .map((input) => {
        if (input.kind !== 'feature') return `field:${stream?.name}.${input.name}`;
        const { from } = input.lookup;
        return `${'features' in from ? 'feature' : 'attribute'}:${from.name}.${input.feature}`;
      });
    // The others are a request's columns, or derived from these.
    const known = inputs.filter((id) => nodes.has(id));
    add('model', name, [...known, ...(stream && where ? readingSources(stream, where.inputs) : [])]);
  }

  for (const { name, type, view, inputs: chosen, where, fallback } of project.models.values()) {
    const ofRelease = inputsOf(released.find(({ model_id }) => model_id === name)?.manifest);
    const taken = view.features.filter((feature) =>
      isBuiltIn({ type })
        ? (chosen?.includes(feature.name) ?? feature.type !== 'string')
        : ofRelease.includes(feature.name),
    );
    const inputs = taken.map((feature) => `feature:${view.name}.${feature.name}`);
    const from = add('model', name, [...inputs, ...rowSources(view, where?.inputs ?? [])]);
    for (const [rule, when] of fallback) add('rule', `${name}.${rule}`, rowSources(view, when.inputs));
    for (const rule of project.rules.values()) {
      const to = `rule:${rule.name}`;
      if (rule.stream.entity === view.stream.entity) edges.set(`${from} ${to}`, { from, to, relation: 'judges' });
    }
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

/** The node, all that it comes from, and all that it leads to. */
export function lineageThrough({ nodes, edges }: Lineage, id: string): Lineage {
  named('node', id, new Map(nodes.map((node) => [node.id, node])));
  const reach = (near: 'from' | 'to', far: 'from' | 'to') => {
    const found = new Set([id]);
    for (const one of found) for (const edge of edges) if (edge[near] === one) found.add(edge[far]);
    return found;
  };
  const [sources, uses] = [reach('to', 'from'), reach('from', 'to')];
  return {
    nodes: nodes.filter((node) => sources.has(node.id) || uses.has(node.id)),
    edges: edges.filter(({ from, to }) => sources.has(to) || uses.has(from)),
  };
}

function fieldId({ name, fields }: Stream, at: number): string {
  return `field:${name}.${fields[at].name}`;
}

function readingSources(stream: Stream, inputs: ReadingInput[]): string[] {
  return inputs.flatMap((input) => {
    if (input.kind === 'attribute') return [`attribute:${stream.entity.name}.${input.name}`];
    if (input.kind === 'health') return input.fields.map((at) => fieldId(stream, at));
    return 'field' in input ? [fieldId(stream, input.field)] : [];
  });
}

function rowSources({ name, stream, features }: View, inputs: RowInput[]): string[] {
  return inputs.flatMap((input) => {
    if (input.kind === 'attribute') return [`attribute:${stream.entity.name}.${input.name}`];
    return input.kind === 'feature' ? [`feature:${name}.${features[input.index].name}`] : [];
  });
}
