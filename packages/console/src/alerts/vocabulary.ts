import type { Alert, Severity } from '@portent/contracts';

/** The worst first. */
export const SEVERITIES: Severity[] = ['CRITICAL', 'HIGH', 'MEDIUM', 'LOW'];

export const UNRESOLVED = 'OPEN,ACKNOWLEDGED,IN_PROGRESS';

export const isUnresolved = ({ status }: Alert) => UNRESOLVED.split(',').includes(status);

export const ALERT_SECTIONS = [
  { to: '/alerts', label: 'Inbox' },
  { to: '/work-orders', label: 'Work orders' },
  { to: '/silences', label: 'Silences' },
  { to: '/deliveries', label: 'Deliveries' },
  { to: '/precision', label: 'Precision' },
  { to: '/evaluation', label: 'Evaluation' },
];
