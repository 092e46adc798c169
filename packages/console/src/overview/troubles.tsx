import { ROUTES, type Status } from '@portent/contracts';
import { Link } from 'react-router';
import { useApi } from '../api/queries.ts';
import { counted } from '../text/words.ts';
import { ModelLink } from '../ui/links.tsx';
import { Notice } from '../ui/states.tsx';
import { Time } from '../ui/time.tsx';

const CONSEQUENCES = {
  delayed: 'are delayed',
  fallback: 'are missing, and its fallback rules stand in',
  expired: 'have expired, and no longer count',
};

/** Shows Portent's own problems, which an empty inbox would otherwise hide. */
export function Troubles({ status }: { status: Status }) {
  const { services, models, dead_letters, readings } = status;
  const receivers = useApi(ROUTES.listReceivers).data?.items ?? [];
  return (
    <>
      {services
        .filter(({ health }) => health !== 'healthy')
        .map(({ name, health, error }) => (
          <Notice key={name} tone="bad">
            <Link to="/system">The {name} service</Link> is {health}. {error}
          </Notice>
        ))}
      {models.map(
        ({ model_id, state, paused, missing_since }) =>
          (paused || state !== 'fresh') && (
            <Notice key={model_id} tone={state === 'expired' ? 'bad' : 'warn'}>
              The scores of <ModelLink name={model_id} tab="runs" />{' '}
              {state === 'fresh' ? 'leapt, and are withheld' : CONSEQUENCES[state]}.{' '}
              {missing_since && (
                <>
                  A run has been due since <Time at={missing_since} />.
                </>
              )}
            </Notice>
          ),
      )}
      {receivers
        .filter(({ failing_since }) => failing_since)
        .map(({ name, last_error }) => (
          <Notice key={name} tone="warn">
            Messages to <Link to="/deliveries">{name}</Link> are failing: {last_error}
          </Notice>
        ))}
      {dead_letters > 0 && (
        <Notice tone="warn">
          <Link to="/data/dead-letters">{counted(dead_letters, 'message')}</Link> could not be used.
        </Notice>
      )}
      {readings.quarantined > 0 && (
        <Notice tone="warn">
          Quarantine holds <Link to="/data/quarantine">{counted(readings.quarantined, 'reading')}</Link> of unknown
          entities.
        </Notice>
      )}
    </>
  );
}
