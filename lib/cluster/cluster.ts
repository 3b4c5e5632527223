import type { ClientSettings } from '../client/client-options';
import type { Attempt, AttemptListener, Channel, Invocation } from '../client/invocation';
import { resolveLimits } from '../protocol/limits';
import { quote } from '../support/quote';
import { type ServiceIdentity, serviceKey } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { ClusterCall, RetryBudget } from './cluster-call';
import type { ClusterOptions } from './cluster-options';
import { Directory } from './directory';
import { type Candidate, Members } from './members';
import type { Policies } from './policy';
import type { TripleResolver } from './provider';
import { urlResolver } from './url-resolver';

/** Addresses from `url` serve every service, so they share one directory. */
const EVERY_SERVICE: ServiceIdentity = { name: 'the url' };

/** The channel to all of a client's providers. It resolves and connects nothing until it is used. */
export class Cluster implements Channel {
  private readonly resolver: TripleResolver;
  private readonly members: Members;
  private readonly directories = new Map<string, Directory>();
  private readonly budget = new RetryBudget();

  constructor(
    private readonly options: ClusterOptions,
    private readonly policies: Policies,
    private readonly settings: ClientSettings,
  ) {
    const { dnsRefreshInterval } = resolveLimits({ dnsRefreshInterval: 30_000 }, options);
    this.resolver = options.resolver ?? urlResolver(options.url ?? 'localhost:50051', dnsRefreshInterval);
    this.members = new Members(settings);
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const { service } = invocation.method;
    const policy = this.policies.of(service, invocation.options);
    const tag = policy.tag ?? invocation.metadata?.get('dubbo.tag');
    const directory = this.directoryOf(service);
    const providers = (): readonly Candidate[] => directory.routeByTag(tag, policy.forceTag);
    const call = new ClusterCall(invocation, listener, policy, this.budget, providers);
    const start = (): void => {
      const candidates = providers();
      if (candidates.length > 0) call.start(candidates);
      else listener.onEnd({ error: noProvider(service, directory, tag), isUnprocessed: true });
    };
    if (directory.candidates) {
      start();
      return call;
    }
    const stopWaiting = directory.whenKnown(start);
    return {
      cancel() {
        stopWaiting();
        call.cancel();
      },
    };
  }

  /** With a resolver, only the providers of services that have been called are known. */
  async connect(): Promise<void> {
    if (!this.options.resolver) {
      const directory = this.directoryOf(EVERY_SERVICE);
      if (!directory.candidates) await new Promise<void>((resolve) => directory.whenKnown(resolve));
      if (directory.candidates?.length === 0) throw noProvider(EVERY_SERVICE, directory);
    }
    const attempts = this.members.all.map(({ endpoint }) => endpoint.connect());
    if (attempts.length > 0)
      await Promise.any(attempts).catch((failure: AggregateError) => Promise.reject(failure.errors[0]));
  }

  async close(): Promise<void> {
    const wasUsed = this.directories.size > 0;
    for (const directory of this.directories.values()) directory.close();
    await Promise.all([this.members.whenClosed(), wasUsed && this.resolver.close?.()]);
  }

  private directoryOf(service: ServiceIdentity): Directory {
    const identity = this.options.resolver ? service : EVERY_SERVICE;
    const { name, group, version } = identity;
    const key = serviceKey(identity);
    let directory = this.directories.get(key);
    if (!directory)
      this.directories.set(
        key,
        (directory = new Directory(
          this.resolver,
          { name, group, version },
          this.members,
          this.settings.logger,
        )),
      );
    return directory;
  }
}

function noProvider(service: ServiceIdentity, { failure }: Directory, tag?: string): TripleError {
  const reason = failure === undefined ? '' : `: ${failure}`;
  return new TripleError(
    TripleCode.UNAVAILABLE,
    `No provider of ${serviceKey(service)}${tag ? ` with the tag ${quote(tag)}` : ''}${reason}`,
  );
}
