// The compose file, the chart and the rules, before their own tools.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SERVICE_NAMES } from '@portent/contracts';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { KAFKA_VERSION } from '../kafka/broker.ts';
import { COLD_CHAIN, ROOT, scratchFolder } from '../support/portent.ts';
import { PYTHON, python } from '../support/python.ts';
import { DASHBOARD_QUERIES, RULE_QUERIES } from './queries.ts';
import { CHART, COMPOSE, composeServices, HELM, PROMTOOL, RULES, run, textOf } from './tools.ts';

const SECRETS = { POSTGRES_PASSWORD: 'one', PORTENT_API_KEY: 'two', GRAFANA_PASSWORD: 'three' };
const FULL = ['--values', 'test/deploy/full-values.yaml'];
/** A helm that was built from source assumes a far older one. */
const OLDEST_KUBERNETES = ['--kube-version', '1.27.0'];
const EVERY_SERVICE = [...SERVICE_NAMES].sort();

function written(name: string, text: string): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

describe.skipIf(!COMPOSE)('the compose file', () => {
  let services;
  beforeAll(async () => {
    services = await composeServices(SECRETS);
  });

  test('runs every service, on the Kafka that the tests use, and the rest only on request', () => {
    const always = Object.keys(services).filter((name) => !services[name].profiles);
    expect(always.sort()).toEqual([...SERVICE_NAMES, 'kafka', 'postgres'].sort());
    for (const name of always) expect(services[name].healthcheck.test, name).toContain('CMD');
    expect(services.kafka.image).toBe(`docker.io/apache/kafka:${KAFKA_VERSION}`);
  });

  test('publishes ports on loopback alone, and none that would keep a worker from scaling', () => {
    const open = Object.keys(services).filter((name) => services[name].ports);
    expect(open.sort()).toEqual(['gateway', 'grafana', 'prometheus']);
    for (const port of open.flatMap((name) => services[name].ports))
      expect(port.host_ip ?? port.split(':')[0]).toBe('127.0.0.1');
  });

  test('mounts only files that exist', () => {
    const sources = Object.values(services).flatMap(({ volumes }) => volumes.map(({ source }) => source));
    const paths = sources.filter((source) => source.includes('/'));
    expect(paths).toContain(join(ROOT, RULES));
    expect(paths.filter((path) => !existsSync(path))).toEqual([]);
  });

  test.each(Object.keys(SECRETS))('has no default for %s', async (name) => {
    await expect(composeServices({ ...SECRETS, [name]: undefined })).rejects.toThrow('Set it in .env');
  });
});

describe.skipIf(!HELM)('the chart', () => {
  const render = (...flags: string[]) =>
    run([...HELM, 'template', 'plant', CHART, '--namespace', 'works', ...OLDEST_KUBERNETES, ...flags]);
  async function objects(...flags: string[]) {
    const all = parseAllDocuments(await render(...flags)).map((document) => document.toJS());
    const ofKind = (kind: string) => all.filter((one) => one?.kind === kind);
    const find = (kind: string, name: string) => ofKind(kind).find(({ metadata }) => metadata.name.endsWith(name));
    return { ofKind, find, podOf: (name: string) => find('Deployment', name).spec.template };
  }

  test("has the product's version", () => {
    expect(parse(textOf(`${CHART}/Chart.yaml`)).appVersion).toBe(JSON.parse(textOf('package.json')).version);
  });

  describe.each([
    { values: 'default', flags: [], count: 18 },
    { values: 'full', flags: FULL, count: 24 },
  ])('with $values values', ({ flags, count }) => {
    test('passes helm lint', async () => {
      expect(await run([...HELM, 'lint', '--strict', CHART, ...OLDEST_KUBERNETES, ...flags])).toContain(
        '0 chart(s) failed',
      );
    });

    test.skipIf(!PYTHON)("fits Kubernetes' schemas", async () => {
      const file = written('chart.yaml', await render(...flags));
      const { stdout } = await python(['-m', 'kubernetes_validate', '--strict', file]);
      expect(stdout.match(/passed for resource/g)).toHaveLength(count);
    });
  });

  test("runs every service as the image's user, with its secrets by reference", async () => {
    const { ofKind } = await objects();
    const pods = ofKind('Deployment').map(({ spec }) => spec.template.spec);
    expect(pods.map(({ containers: [{ args }] }) => args[args.indexOf('--only') + 1])).toEqual(EVERY_SERVICE);
    for (const { securityContext, containers, volumes } of pods) {
      expect(textOf('deploy/Dockerfile')).toContain(`USER ${securityContext.runAsUser}:${securityContext.runAsGroup}`);
      const secret = containers[0].env.filter(({ valueFrom }) => valueFrom?.secretKeyRef).map(({ name }) => name);
      expect(secret).toEqual(['DATABASE_URL', 'PORTENT_API_KEY']);
      expect(volumes).toContainEqual({ name: 'project', configMap: { name: 'plant-portent-project' } });
    }
    expect(ofKind('Secret')).toEqual([]);
  });

  test("adds a service's own settings to the defaults, also those that are false or 0", async () => {
    const { find, podOf } = await objects(...FULL);
    const variables = (name: string) => podOf(name).spec.containers[0].env.map((variable) => variable.name);
    expect(variables('ingest')).toEqual([...variables('feature'), 'MQTT_URL']);
    expect(variables('feature')).toContain('KAFKA_TLS');
    expect(find('HorizontalPodAutoscaler', 'feature').spec).toMatchObject({ minReplicas: 2, maxReplicas: 12 });
    expect(find('Deployment', 'feature').spec).not.toHaveProperty('replicas');
    expect(find('Deployment', 'model-registry').spec.replicas).toBe(0);
    expect(find('HorizontalPodAutoscaler', 'model-registry')).toBeUndefined();
    expect(find('PodDisruptionBudget', 'model-registry')).toBeUndefined();
  });

  test('keeps the text of a project as it is, and restarts the pods when that changes', async () => {
    const text = textOf('examples/cold-chain/portent.yaml').replaceAll('initial:', '# initial:');
    const [before, after] = await Promise.all(
      [text, `${text}\n`].map((one) => objects('--set-file', `project.text=${written('portent.yaml', one)}`)),
    );
    expect(before.find('ConfigMap', 'plant-portent-project').data).toEqual({ 'portent.yaml': text });
    expect(after.podOf('ingest').metadata).not.toEqual(before.podOf('ingest').metadata);
  });

  test('mounts nothing for a project in the image', async () => {
    const { podOf } = await objects('--set', 'project.path=/plant/portent.yaml');
    expect(podOf('ingest').spec.volumes.map(({ name }) => name)).toEqual(['tmp']);
  });

  test("gives the operator every rule, for this release's job", async () => {
    const { rules } = (await objects(...FULL)).find('PrometheusRule', 'plant-portent').spec.groups[0];
    expect(rules.map(({ expr }) => expr)).toEqual(
      RULE_QUERIES.map(({ expr }) => expr.replaceAll('"portent"', '"works/plant-portent"')),
    );
  });

  test.each([
    ['--set', 'services.feature.replicas=9', 'only 8 can have a partition'],
    ['--set', 'defaults.autoscaling.enabled=true,kafka.partitions=2', 'only 2 can have a partition'],
    ['--set', 'defaults.autoscaling.enabled=true,defaults.autoscaling.minReplicas=5', 'above its maxReplicas'],
    ['--set', 'services.features.replicas=2', /additional propert.*features/i],
    ['--set', 'databaseUrl.value=postgres://a:b@c/d', /additional propert.*value/i],
    ['--set', 'defaults.env[0].name=KAFKA_SASL_PASSWORD,defaults.env[0].value=a', 'is a secret'],
    ['--set', 'services.ingest.env[0].name=KAFKA_BROKERS', 'from its own values'],
    ['--set', 'ingress.enabled=true', 'needs ingress.host'],
    ['--set', 'project.text=a,project.volume.configMap.name=b', 'not both'],
    ['--set', 'project.text=a,project.path=/project/a.yaml', 'Leave out project.path'],
    ['--set', 'project.volume.configMap.name=b,project.path=/a.yaml', 'must start with that'],
    ['--set-file', `project.text=${COLD_CHAIN}`, 'names an initial model'],
  ])('refuses %s %s', async (flag, value, reason) => {
    await expect(render(flag, value)).rejects.toThrow(reason);
  });
});

describe.skipIf(!PROMTOOL)('monitoring', () => {
  test("Prometheus's settings and rules pass, and name every service", async () => {
    const config = parse(textOf('deploy/prometheus/prometheus.yml'));
    const file = written('prometheus.yml', stringify({ ...config, rule_files: [join(ROOT, RULES)] }));
    expect(await run([...PROMTOOL, 'check', 'config', file])).toContain(`${RULE_QUERIES.length} rules found`);
    expect(config.scrape_configs[0].dns_sd_configs[0].names.sort()).toEqual(EVERY_SERVICE);
  });

  test('every rule fires in a unit test', async () => {
    const file = 'deploy/prometheus/alerts.test.yml';
    expect(await run([...PROMTOOL, 'test', 'rules', file])).toContain('SUCCESS');
    const cases = parse(textOf(file)).tests.flatMap((one) => one.alert_rule_test);
    const fired = cases.filter((one) => one.exp_alerts).map(({ alertname }) => alertname);
    expect(new Set(fired)).toEqual(new Set(RULE_QUERIES.map(({ name }) => name)));
  });

  test('every query of the dashboard is PromQL', async () => {
    const rules = DASHBOARD_QUERIES.map(({ expr }, index) => ({ record: `panel_${index}`, expr }));
    const file = written('rules.yml', stringify({ groups: [{ name: 'dashboard', rules }] }));
    expect(await run([...PROMTOOL, 'check', 'rules', file])).toContain(`${rules.length} rules found`);
  });
});
