import { type ReactNode, useId } from 'react';
import { Link, useLocation } from 'react-router';

interface PageProps {
  title: string;
  parent?: { to: string; label: string };
  /** Under the title. */
  about?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, parent, about, actions, children }: PageProps) {
  return (
    <>
      <title>{`${title} · Portent`}</title>
      <div className="page-head">
        <div>
          {parent && (
            <Link className="parent" to={parent.to}>
              ‹ {parent.label}
            </Link>
          )}
          <h1>{title}</h1>
          {about && <div className="about">{about}</div>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </div>
      {children}
    </>
  );
}

interface PanelProps {
  title: string;
  note?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Panel({ title, note, actions, children }: PanelProps) {
  const id = useId();
  return (
    <section className="panel" aria-labelledby={id}>
      <div className="panel-head">
        <h2 id={id}>{title}</h2>
        {note && <span className="muted">{note}</span>}
        {actions && <div className="row">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

export interface Tab {
  to: string;
  label: string;
}

export function Tabs({ tabs, current }: { tabs: Tab[]; current?: string }) {
  const { pathname } = useLocation();
  return (
    <nav className="tabs" aria-label="Views">
      {tabs.map(({ to, label }) => (
        <Link key={to} to={to} aria-current={to.split('?')[0] === (current ?? pathname) ? 'page' : undefined}>
          {label}
        </Link>
      ))}
    </nav>
  );
}

/** Facts without a value are left out. */
interface FactsProps {
  of: Record<string, ReactNode>;
  /** Facts that users have named. They may have the name of another. */
  also?: [name: string, value: ReactNode][];
  inline?: boolean;
}

export function Facts({ of, also = [], inline }: FactsProps) {
  return (
    <dl className={inline ? 'facts inline' : 'facts'}>
      {[...Object.entries(of), ...also]
        .filter(([, value]) => value !== undefined && value !== null && value !== false && value !== '')
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Code({ children }: { children: string }) {
  return <pre className="code">{children}</pre>;
}
