import { once } from 'node:events';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { readEvents } from '@portent/client';
import { Alert, Entity, Problem, ROUTES, Status } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG } from '../support/deployments.ts';
import { eventually } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';

for (const { name, deploy, isAvailable } of DEPLOYMENTS_IF_LONG) {
  describe.skipIf(!isAvailable)(`the API ${name}`, () => {
    let deployment;
    let server;
    beforeAll(async () => {
      deployment = await deploy(writeSmallProject());
      server = deployment.server;
    });
    afterAll(() => deployment?.stop());

    async function http(method, path, body, headers = { 'content-type': 'application/json' }) {
      const response = await fetch(`${server.url}/api/v1${path}`, { method, body, headers });
      const answer = await response.json();
      if (!response.ok) {
        expect(response.headers.get('content-type')).toContain('application/problem+json');
        expect(Problem.parse(answer).status).toBe(response.status);
      }
      return { http: response.status, ...answer };
    }
    const post = (body, headers) => http('POST', '/streams/power/readings', body, headers);
    const send = (readings, stream = 'power') =>
      server.client.call(ROUTES.sendReadings, { params: { stream }, body: readings });
    const reading = (motor_id, minute, values = { volts: 200, amps: 5 }, second = 0) => ({
      motor_id,
      at: at(minute, second),
      ...values,
    });
    const containing = (text) => expect.stringContaining(text);

    /** Closes the windows up to that minute. */
    async function rowsOf(entity_id, minute) {
      await send([reading('clock', minute)]);
      await server.drained();
      return server.all(ROUTES.listFeatureRows, { params: { view: 'power_1m' }, query: { entity_id } });
    }

    test('bad readings get their reasons, and the rest of the batch is kept', async () => {
      const lines = [
        reading('a', 0),
        reading('a', 0, { volts: 'high' }, 10),
        { at: at(0), volts: 1 },
        { ...reading('a', 0), at: 'noon' },
        reading('a', 0, {}, 20),
        7,
      ];
      const body = `${lines.map((line) => JSON.stringify(line)).join('\n')}\n{"motor_id": "a", \n\n${JSON.stringify(reading('a', 0, { volts: 100 }, 30))}`;
      expect(await post(body, { 'content-type': 'application/x-ndjson' })).toEqual({
        http: 202,
        accepted: 2,
        rejected: [
          { index: 1, reason: '"volts" must be a number, but is "high"' },
          { index: 2, reason: containing('"motor_id", which names the entity, is missing') },
          { index: 3, reason: containing('"at" must be a time') },
          { index: 4, reason: containing('every sensor is null') },
          { index: 5, reason: containing('must be an object') },
          { index: 6, reason: containing('line 7 is not valid JSON') },
        ],
      });
      expect(await rowsOf('a', 1)).toMatchObject([
        { reading_count: 2, completeness: 0.25, values: { volts_mean: 150 } },
      ]);
    });

    test("Python's NaN is null, and a key that nearly matches gets a note", async () => {
      const answer = await post(
        `[{"motor_id": "a", "at": "${at(1)}", "Volts": 1, "amps": 2, "x": "NaN"}, {"motor_id": "a", "at": "${at(1, 10)}", "volts": NaN, "amps": 3}]`,
      );
      expect(answer).toMatchObject({ accepted: 2, notes: ['"Volts" was not read. The stream expects "volts".'] });
      const mistyped = await post(`{"motor_id": "a", "at": "${at(1)}", "votls": 1, "amps": 2, "amps2": 1}`);
      expect(mistyped).toMatchObject({ accepted: 1, notes: ['"votls" was not read. The stream expects "volts".'] });
    });

    test('a request that cannot be read at all is refused with the cause', async () => {
      expect(await post('[{"motor_id": ')).toMatchObject({ http: 400, detail: containing('not valid JSON') });
      expect(await post('')).toMatchObject({ http: 400, detail: containing('empty') });
      expect(await post('<a/>', { 'content-type': 'text/xml' })).toMatchObject({
        http: 415,
        detail: containing('text/csv'),
      });
      expect(await http('POST', '/streams/pwer/readings', '[]')).toMatchObject({
        http: 404,
        detail: containing('Did you mean "power"?'),
      });
      expect(await http('GET', '/alerts?staus=OPEN')).toMatchObject({
        http: 400,
        detail: containing('Did you mean "status"?'),
      });
      expect(await http('GET', '/scores?cursor=x')).toMatchObject({ http: 400, detail: containing('cursor') });
      expect(await http('GET', '/nothing')).toMatchObject({ http: 404 });
    });

    test('a body over 32 MB is refused, also when it is streamed or only that large once unzipped', async () => {
      const large = Buffer.alloc(33 * 1024 * 1024, ' ');
      expect(await post(large)).toMatchObject({ http: 413, detail: containing('32 MB') });
      expect(await post(gzipSync(large), { 'content-encoding': 'gzip' })).toMatchObject({
        http: 413,
        detail: containing('unzipped'),
      });
      const streamed = await fetch(`${server.url}/api/v1/streams/power/readings`, {
        method: 'POST',
        body: new Blob([large]).stream(),
        duplex: 'half',
      });
      expect(streamed.status).toBe(413);
    });

    test('takes gzipped JSON, and CSV as a spreadsheet saves it', async () => {
      expect(await post(gzipSync(JSON.stringify(reading('b', 1))), { 'content-encoding': 'gzip' })).toMatchObject({
        accepted: 1,
      });
      const csv =
        '\ufeffMotor_ID;At;Volts;Amps\r\nb;2024-03-01 00:01:10;100,5;2\r\nb;2024-03-01 00:01:20;broken;2\r\nb;2024-03-01 00:01:30;600;2\r\n';
      expect(await post(csv, { 'content-type': 'text/csv' })).toMatchObject({
        accepted: 2,
        rejected: [{ index: 1, reason: containing('line 3') }],
      });
      expect(await rowsOf('b', 2)).toMatchObject([{ reading_count: 3, values: { volts_mean: 150.25, flagged: 1 } }]);
    });

    test('calculates a field over sensors that report in separate messages', async () => {
      await send([
        reading('c', 2, { volts: 200 }),
        reading('c', 2, { amps: 3 }, 5),
        reading('c', 2, { volts: 100 }, 20),
        reading('c', 2, { amps: 9 }, 55),
      ]);
      // 200 × 3 and 100 × 3; the last voltage is too old for the last current, which also follows a gap.
      expect(await rowsOf('c', 3)).toMatchObject([{ values: { watts_sum: 900, flagged: 1 } }]);
    });

    test('a late reading revises its window, and a look-up at an earlier time does not see it', async () => {
      await send([reading('d', 3), reading('d', 4)]);
      await rowsOf('d', 5);
      await send([reading('d', 3, { volts: 100 }, 30)]);
      expect(await rowsOf('d', 5)).toMatchObject([{ revision: 2, reading_count: 2 }, { revision: 1 }]);
      const lookUp = async (time) =>
        (
          await server.client.call(ROUTES.lookUpFeatures, {
            body: { view: 'power_1m', entity_ids: ['d', 'nobody'], at: time },
          })
        ).items;
      expect(await lookUp(at(4, 30))).toMatchObject([
        { status: 'present', values: { volts_mean: 200 } },
        { status: 'missing' },
      ]);
      expect(await lookUp(undefined)).toMatchObject([{ status: 'present', window_end: at(5) }, { status: 'missing' }]);
      expect(await lookUp(at(8))).toMatchObject([{ status: 'stale', values: null }, { status: 'missing' }]);
      expect((await server.drained()).readings).toMatchObject({ late: 1, unjudged: 1 });
    });

    test('a threshold comes from the entity, else its cohort, else the default, from the next reading on', async () => {
      const csv = 'Motor_ID,Kind,Site,Limit\nown,big,north,10\ninherits,big,north,\n,big,north,\n';
      expect(await http('POST', '/entities/motor', csv, { 'content-type': 'text/csv' })).toMatchObject({
        accepted: 2,
        rejected: [{ index: 2 }],
      });
      await http('PUT', '/cohorts/motor/big', '{"limit": 60}');
      await send([
        reading('own', 6, { amps: 11 }),
        reading('inherits', 6, { amps: 59 }),
        reading('plain', 6, { amps: 41 }),
      ]);
      await server.drained();
      const alerts = await server.all(ROUTES.listAlerts, { query: { rule: 'overload' } });
      expect(alerts.map((alert) => Alert.parse(alert).entity_id).sort()).toEqual(['own', 'plain']);
      expect(alerts.find((alert) => alert.entity_id === 'own')).toMatchObject({
        labels: { site: 'north' },
        description: containing('amps is 11 A, motor.limit is 10'),
      });

      const changed = await http('PUT', '/entities/motor/own', '{"attributes": {"limit": null}}');
      expect(Entity.parse(changed)).toMatchObject({ cohort: 'big', attributes: { limit: 60, site: 'north' } });
      expect(await http('GET', '/entities/motor/plain')).toMatchObject({
        attributes: { limit: 40 },
        own_attributes: {},
      });
      expect(await http('PUT', '/entities/motor/own', '{"limt": 1}')).toMatchObject({
        http: 400,
        detail: containing('Did you mean "limit"?'),
      });
      const paged = await server.all(ROUTES.listEntities, { params: { entity: 'motor' }, query: { limit: 2 } });
      expect(paged.map(({ entity_id }) => entity_id)).toEqual([
        'a',
        'b',
        'c',
        'clock',
        'd',
        'inherits',
        'own',
        'plain',
      ]);
    });

    test('an alert is streamed, counts its repeats, and can be acknowledged and resolved', async () => {
      const entity_id = `it's "<b>"/;--\n`;
      const stop = new AbortController();
      const events = readEvents(await server.client.request(ROUTES.streamAlerts, { signal: stop.signal }));
      await send([50, 1, 50].map((amps, index) => reading(entity_id, 7, { amps }, index * 10)));
      const first = (await events.next()).value;
      expect(first).toMatchObject({
        entity_id,
        revision: 1,
        status: 'OPEN',
        severity: 'HIGH',
        first_detected_at: at(7),
      });
      expect((await events.next()).value).toMatchObject({ alert_id: first.alert_id, revision: 2, occurrences: 2 });
      expect(await server.all(ROUTES.listAlerts, { query: { entity_id } })).toHaveLength(1);
      expect(await server.all(ROUTES.listAlerts, { query: { entity_id, suppressed: true } })).toMatchObject([
        { suppressed: true, duplicate_of: first.alert_id },
        { suppressed: false },
      ]);

      expect(await server.command('alerts', 'acknowledge', first.alert_id, '--note', 'on my way')).toMatchObject({
        status: 0,
      });
      expect((await events.next()).value).toMatchObject({ revision: 3, status: 'ACKNOWLEDGED', note: 'on my way' });
      expect(await http('POST', `/alerts/${first.alert_id}/resolve`)).toMatchObject({
        status: 'RESOLVED',
        alert_type: 'ANOMALY_RESOLVED',
      });
      expect(await http('POST', `/alerts/${first.alert_id}/acknowledge`)).toMatchObject({ http: 409 });
      stop.abort();

      const resumed = await fetch(`${server.url}/api/v1/alerts/stream`, { headers: { 'last-event-id': '1' } });
      const revisions = [];
      for await (const alert of readEvents(resumed)) {
        revisions.push(alert.revision);
        if (alert.status === 'RESOLVED') break;
      }
      // The second of the two alerts before this one, then each revision of this one.
      expect(revisions).toEqual([1, 1, 2, 3, 4]);
    });

    test('readings of an unknown entity are held until it is registered and they are replayed', async () => {
      const visit = (guest_id, minute, steps) => ({ guest_id, at: at(minute), steps });
      expect(await send([visit(7, 0, 2000), visit(7, 1, 5), visit('stranger', 0, 1)], 'visits')).toMatchObject({
        accepted: 3,
        quarantined: 3,
      });
      await http('PUT', '/entities/guest/7');
      expect(await server.all(ROUTES.listQuarantine)).toMatchObject([
        { entity_id: '7', readings: 2, known: true },
        { entity_id: 'stranger', known: false },
      ]);
      expect(await server.client.call(ROUTES.replayQuarantine)).toEqual({ replayed: 2 });
      expect(Status.parse(await server.drained()).readings.quarantined).toBe(1);
      expect(await server.all(ROUTES.listFeatureRows, { params: { view: 'visits_1m' } })).toMatchObject([
        { entity_id: '7', values: { steps: 2000 } },
      ]);
    });

    test('an alert that nobody acknowledges escalates', async () => {
      const escalated = async () =>
        (await server.all(ROUTES.listAlerts, { query: { rule: 'sprint' } })).find(
          (alert) => alert.escalation_level === 'L3',
        );
      expect(await eventually('level 3', escalated)).toMatchObject({ sla_breached: true, revision: 3 });
    });

    test('a time far ahead is replaced, and its repeat is still recognised', async () => {
      const ahead = { guest_id: 7, at: '2099-01-01T00:00:00Z', steps: 1 };
      for (const _ of [1, 2]) await send([ahead], 'visits');
      const visits = (await server.drained()).streams.find((stream) => stream.name === 'visits');
      expect(visits.readings.duplicates).toBe(1);
      expect(Date.parse(visits.clock)).toBeLessThanOrEqual(Date.now());
    });

    test('refuses a foreign Host or Origin', async () => {
      for (const headers of [{ host: 'portent.example' }, { origin: 'https://portent.example' }]) {
        const [response] = await once(request(`${server.url}/api/v1/status`, { headers }).end(), 'response');
        expect(response.resume().statusCode).toBe(403);
      }
    });

    test('describes every route, and serves its documentation, health and metrics', async () => {
      const { paths } = await (await fetch(`${server.url}/openapi.json`)).json();
      for (const { path, method, summary } of Object.values(ROUTES))
        expect(paths[path][method.toLowerCase()].summary).toBe(summary);
      for (const path of ['/docs', '/docs/swagger-ui-bundle.js', '/healthz', '/readyz'])
        expect((await fetch(server.url + path)).status).toBe(200);
      expect(await (await fetch(`${server.url}/metrics`)).text()).toContain('portent_http_request_seconds_count');
    });
  });
}
