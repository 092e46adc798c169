import type { Manifest, ModelVersion, Scalar, TrainingProfile, VersionComparison } from '@portent/contracts';
import { namesInputs } from '@portent/contracts';
import { boundsOfResiduals } from '@portent/project';

export interface Side {
  version: ModelVersion;
  profile: TrainingProfile | null;
}

type Section = VersionComparison['items'][number]['section'];
type Facts = [name: string, value: Scalar | undefined][];

const FACTS: Record<Section, (side: Side) => Facts> = {
  metrics: ({ version }) => Object.entries(version.manifest?.metrics ?? {}),
  parameters: ({ version }) => Object.entries(version.manifest?.parameters ?? {}),
  manifest: ({ version: { manifest } }) => [
    ['description', manifest?.description],
    ['source', manifest?.source],
    ['training_set', manifest?.training_set],
    ...(namesInputs(manifest) ? scoringFacts(manifest) : []),
  ],
  files: ({ version }) => version.files.map(({ name, sha256 }) => [name, sha256]),
  profile: ({ profile }) => [
    ['rows', profile?.rows],
    ...Object.entries(profile?.features ?? {}).flatMap(([feature, { mean, std }]) => under(feature, { mean, std })),
  ],
};

/** All that either version records, side by side. */
export function compareVersions(from: Side, to: Side): VersionComparison {
  const items = (Object.keys(FACTS) as Section[]).flatMap((section) => {
    const [before, after] = [from, to].map((side) => new Map(FACTS[section](side)));
    return [...new Set([...before.keys(), ...after.keys()])]
      .map((name) => ({ section, name, from: before.get(name) ?? null, to: after.get(name) ?? null }))
      .filter((item) => item.from !== null || item.to !== null)
      .map((item) => ({ ...item, changed: item.from !== item.to }));
  });
  return { model_id: from.version.model_id, from: from.version.version, to: to.version.version, items };
}

function scoringFacts({ task, inputs, output, threshold, bands, horizon, interval, cohorts = {} }: Manifest): Facts {
  const [lower, upper] = interval?.residuals ? boundsOfResiduals(interval.residuals, interval.level) : [];
  return [
    ...Object.entries(inputs).map(([tensor, names]): Facts[0] => [`inputs.${tensor}`, names.join(', ')]),
    ...under('output', output),
    ['task', task],
    ['threshold', task === 'anomaly' ? threshold : undefined],
    ...under('bands', bands ?? {}),
    ['horizon', horizon],
    ...under('interval', { level: interval?.level, lower, upper }),
    ...Object.entries(cohorts).flatMap(([cohort, { weights: _inFiles, ...own }]) => under(`cohorts.${cohort}`, own)),
  ];
}

function under(prefix: string, values: Record<string, Scalar | null | undefined>): Facts {
  return Object.entries(values).map(([key, value]) => [`${prefix}.${key}`, value ?? undefined]);
}
