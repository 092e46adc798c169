import { ROUTES } from '@portent/contracts';
import { useMay } from '../api/queries.ts';
import { Page } from '../ui/layout.tsx';
import { Tabbed } from '../ui/tabbed.tsx';
import { Audit } from './audit.tsx';
import { Keys } from './keys.tsx';
import { Services } from './services.tsx';

export function SystemPage() {
  return (
    <Page title="System" actions={<a href="/docs">API reference</a>}>
      <Tabbed
        base="/system"
        views={[
          { name: 'services', label: 'Services', content: <Services /> },
          { name: 'keys', label: 'API keys', content: <Keys />, when: useMay(ROUTES.listKeys) },
          { name: 'audit', label: 'Audit log', content: <Audit />, when: useMay(ROUTES.listAudit) },
        ]}
      />
    </Page>
  );
}
