import { ROUTES, type Route } from '@portent/contracts';
import { nearest } from '@portent/errors';

const MAX_TYPOS = 2;

/** The route that a request was probably meant for, such as `POST /api/v1/alerts/{id}/false-positive`. */
export function nearestRoute(method: string, path: string): string | undefined {
  const levels = path.replace(/\/$/, '').split('/');
  const byFilledPath = new Map<string, Route>();
  for (const route of Object.values<Route>(ROUTES)) {
    const filled = route.path
      .split('/')
      .map((level, at) => (level.startsWith('{') ? levels[at] : level))
      .join('/');
    if (route.method === method || !byFilledPath.has(filled)) byFilledPath.set(filled, route);
  }
  const meant = byFilledPath.get(nearest(levels.join('/'), [...byFilledPath.keys()], MAX_TYPOS) ?? '');
  return meant && `${meant.method} ${meant.path}`;
}
