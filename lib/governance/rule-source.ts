import type { Observable } from 'rxjs';
import type { ServiceIdentity } from '../protocol/service-key';
import type { DubboUrl } from './dubbo-url';

/** Where rules are stored, as text. A watch emits what is there now and then each change, and never fails. */
export interface RuleSource {
  /** Emits, also to a late subscriber, once the source has been closed. */
  readonly closed?: Observable<void>;
  /** `undefined` means that there is no such rule. */
  watchRule(key: string, group: string): Observable<string | undefined>;
  /** The URLs that ZooKeeper holds beside a service's providers, decoded once. */
  watchLegacyRules(service: string, category: 'routers' | 'configurators'): Observable<readonly string[]>;
}

/** What a client needs to obey rules. */
export interface Governance<Service extends ServiceIdentity = ServiceIdentity> {
  readonly source: RuleSource;
  /** The client as rules see it when it calls this service. */
  consumerUrl(service: Service): DubboUrl;
}

export type RuleKind = 'condition' | 'tag' | 'override' | 'migration';

/** A stored rule that is in force. While the stored text is invalid, this is the last valid one. */
export interface RuleInForce {
  readonly kind: RuleKind;
  /** Its key in the configuration centre; for a legacy URL, the folder that holds it. */
  readonly key: string;
  readonly text: string;
}

/** Throws for an invalid rule. It calls `warn` for each part of a valid rule that will have no effect. */
export type RuleParser<Rule> = (text: string, warn: (problem: string) => void) => Rule;
