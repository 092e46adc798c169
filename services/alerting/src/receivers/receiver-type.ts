import type { AlertMessage, Message } from '@portent/contracts';
import type { Receiver } from '@portent/project';

export interface Outcome {
  /** `refused`: this message will never be taken. `unreachable`: it is worth trying again. */
  result: 'delivered' | 'refused' | 'unreachable';
  detail: string;
  retryAfterMs?: number;
  /** With `unreachable`: the receiver works, and only these addresses still need the message. */
  remaining?: string[];
}

/** For a receiver with several recipients. */
export interface Audience {
  /** Null for all of them. */
  recipients: string[] | null;
  /** Those who must get an earlier message of the thread first. */
  waiting: string[];
}

export type ReceiverOf<Type extends Receiver['type']> = Receiver & { type: Type };

/** One kind of receiver. */
export interface ReceiverType<Kind extends Receiver = Receiver, Sent extends Message = AlertMessage> {
  /** The most alerts in one message. */
  maxAlerts: number;
  /** Any more make further messages. Otherwise they are only counted. */
  listsAll?: boolean;
  /** It has one incident for a thread, which it wants acknowledged, and which any other message would open again. */
  keepsIncidents?: boolean;
  /** Its secrets beside those in the URL's path and query and in the headers, which are masked for every type. */
  secretsOf?(receiver: Kind): string[];
  send(receiver: Kind, message: Sent, nowMs: number, signal: AbortSignal, audience?: Audience): Promise<Outcome>;
}
