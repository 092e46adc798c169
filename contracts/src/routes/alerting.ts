import { z } from 'zod';
import { Alert, type AlertAction, AlertActionBody, AlertQuery } from '../alerts.ts';
import { pageOf, Text } from '../scalars.ts';
import { route } from './route.ts';

const AlertParams = z.object({ id: Text });

function alertAction(action: AlertAction, summary: string) {
  return route('alerting', `POST /alerts/{id}/${action}`, summary, {
    params: AlertParams,
    body: AlertActionBody,
    response: Alert,
  });
}

export const ALERTING_ROUTES = {
  listAlerts: route('alerting', 'GET /alerts', 'Alerts, newest first', { query: AlertQuery, response: pageOf(Alert) }),
  streamAlerts: route('alerting', 'GET /alerts/stream', 'Each change of an alert; resumes from `Last-Event-ID`', {
    produces: 'text/event-stream',
  }),
  getAlert: route('alerting', 'GET /alerts/{id}', 'One alert', { params: AlertParams, response: Alert }),
  acknowledge: alertAction('acknowledge', 'Say that somebody has seen it; this stops escalation'),
  start: alertAction('start', 'Say that work on it has begun'),
  resolve: alertAction('resolve', 'Close it as dealt with'),
  'false-positive': alertAction('false-positive', 'Close it as no fault'),
};
