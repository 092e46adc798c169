import type { Alert } from '@portent/contracts';
import type { Peers } from '@portent/runtime';

/** Addresses in the console. They are added as an alert leaves, so none is stored that a move would break. */
export class Links {
  #gatewayUrl: string;

  constructor(
    readonly peers: Pick<Peers, 'ownUrl' | 'urlsOf'>,
    readonly publicUrl: string | undefined,
  ) {
    this.#gatewayUrl = peers.ownUrl;
  }

  async refresh(): Promise<void> {
    if (this.publicUrl === undefined)
      this.#gatewayUrl = (await this.peers.urlsOf('gateway').next()).value ?? this.#gatewayUrl;
  }

  readonly to = (path: string): string => new URL(this.publicUrl ?? this.#gatewayUrl).href.replace(/\/$/, '') + path;

  readonly linked = (alert: Alert): Alert => ({
    ...alert,
    // Release 0.1.0 stored no values.
    values: alert.values ?? [],
    url: this.to(`/alerts/${alert.duplicate_of ?? alert.alert_id}`),
  });
}
