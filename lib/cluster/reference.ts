import type { Attempt, AttemptListener, Channel, Invocation } from '../client/invocation';
import type { RemoteMethod, RemoteService } from '../client/remote-method';
import { isSecretKey } from '../protocol/credentials';
import { withoutKeys } from '../protocol/parameters';
import { splitNames } from '../support/split-names';
import { type AttemptPlan, calledName, planAttempt } from './calling/attempt-plan';
import { type CallRoute, ClusterCall } from './calling/cluster-call';
import type { RetryBudget } from './calling/retry';
import type { Candidate } from './candidate';
import type { ClusterPolicy } from './cluster-options';
import type { Directory } from './directory';
import type { ServiceQuery } from './provider';

/** The channel for the calls of one stub, with its options laid over the client's. Dubbo calls this a reference. */
export class Reference implements Channel, CallRoute {
  private readonly plans = new WeakMap<Candidate, WeakMap<RemoteMethod, AttemptPlan>>();

  constructor(
    readonly directory: Directory,
    readonly budget: RetryBudget,
    readonly policy: ClusterPolicy,
  ) {}

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    return new ClusterCall(invocation, listener, this).start();
  }

  /** The channel for one call, whose own options outrank the stub's and the rules. */
  with(own: ClusterPolicy): Channel & CallRoute {
    const policy = { ...this.policy, ...own };
    if (own.retryOn) policy.idempotent ??= true;
    const route: Channel & CallRoute = {
      directory: this.directory,
      budget: this.budget,
      policy,
      planFor: (candidate, call) => {
        const plan = this.planFor(candidate, call);
        const { loadBalance = plan.loadBalance, sticky = plan.sticky, retries = plan.retries } = own;
        return {
          ...plan,
          loadBalance,
          sticky,
          retries,
          attemptTimeout: own.attemptTimeout ?? plan.attemptTimeout,
        };
      },
      invoke: (invocation, listener) => new ClusterCall(invocation, listener, route).start(),
    };
    return route;
  }

  planFor(candidate: Candidate, call: Invocation): AttemptPlan {
    const { method } = call;
    let plans = this.plans.get(candidate);
    if (!plans) this.plans.set(candidate, (plans = new WeakMap()));
    let plan = plans.get(method);
    if (plan) return plan;
    const name = calledName(call);
    plan = planAttempt(candidate.provider, method, name, this.policy, (text) =>
      this.directory.warnOnce(text),
    );
    if (name === method.name) plans.set(method, plan);
    return plan;
  }
}

export function queryFor({ name, group, version, schema, options, parameters }: RemoteService): ServiceQuery {
  const providedBy = [options.providedBy ?? []].flat().flatMap((list) => splitNames(list));
  return {
    name,
    group,
    version,
    providedBy: providedBy.length > 0 ? providedBy : undefined,
    javaName: options.alias === undefined ? schema.javaName : undefined,
    methods: [...new Set(schema.methods.map((method) => method.name))],
    parameters: parameters && withoutKeys(parameters, isSecretKey),
  };
}

/** The same for two queries that find the same providers. */
export function queryKey({ name, group, version, javaName, providedBy, parameters }: ServiceQuery): string {
  return JSON.stringify([name, group || '', version || '', javaName, providedBy, parameters]);
}
