import { z } from 'zod';
import { FeatureRow, FeatureRowQuery, LookupRequest, LookupResult } from '../features.ts';
import { pageOf, Text } from '../scalars.ts';
import { route } from './route.ts';

export const FEATURE_ROUTES = {
  listFeatureRows: route('feature', 'GET /features/{view}/rows', 'The newest revision of each row, oldest first', {
    params: z.object({ view: Text }),
    query: FeatureRowQuery,
    response: pageOf(FeatureRow),
  }),
  lookUpFeatures: route('feature', 'POST /features/lookup', 'The row that each entity had at a time', {
    body: LookupRequest,
    response: pageOf(LookupResult),
  }),
};
