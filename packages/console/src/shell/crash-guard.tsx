import { Component, type ReactNode } from 'react';
import { Page } from '../ui/layout.tsx';
import { Notice } from '../ui/states.tsx';

interface Props {
  /** A change of address clears the error. */
  address: string;
  children: ReactNode;
}

/** Keeps a fault in one page from taking the navigation with it. */
export class CrashGuard extends Component<Props, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error) {
    return { error };
  }

  override componentDidUpdate(before: Props): void {
    if (this.state.error && before.address !== this.props.address) this.setState({ error: undefined });
  }

  override render(): ReactNode {
    if (!this.state.error) return this.props.children;
    return (
      <Page title="This page could not be shown">
        <Notice tone="bad">{this.state.error.message}</Notice>
      </Page>
    );
  }
}
