import type { ReactNode } from 'react';
import { Page, Tabs } from '../ui/layout.tsx';
import { ALERT_SECTIONS } from './vocabulary.ts';

export function AlertSection({
  title,
  actions,
  children,
}: {
  title: string;
  actions?: ReactNode;
  children: ReactNode;
}) {
  return (
    <Page title={title} actions={actions}>
      <Tabs tabs={ALERT_SECTIONS} />
      {children}
    </Page>
  );
}
