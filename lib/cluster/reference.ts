import type { Attempt, AttemptListener, Channel, Invocation } from '../client/invocation';
import type { RemoteMethod, RemoteService } from '../client/remote-method';
import { isSecretKey } from '../protocol/credentials';
import { parameterWarnings } from '../protocol/parameter-table';
import { type Parameters, withoutKeys } from '../protocol/parameters';
import type { TransportLogger } from '../support/logger';
import { splitNames } from '../support/split-names';
import { warnOnce } from '../support/warn-once';
import { type AttemptPlan, calledName, planAttempt } from './calling/attempt-plan';
import { type CallRoute, ClusterCall, type Substitute } from './calling/cluster-call';
import type { RetryBudget } from './calling/retry';
import type { Candidate } from './candidate';
import type { ClusterPolicy } from './cluster-options';
import type { Directory } from './directory';
import type { ServiceQuery } from './provider';
import type { Routing } from './routing/service-routing';
import { MockMergePlan } from './mock-merge-plan';

/** The channel for the calls of one stub, with its options laid over the client's. Dubbo calls this a reference. */
export class Reference implements Channel, CallRoute {
  private readonly plans = new WeakMap<Candidate, WeakMap<RemoteMethod, AttemptPlan>>();
  private planned?: { readonly routing?: Routing; readonly plan?: MockMergePlan };

  constructor(
    readonly directory: Directory,
    readonly budget: RetryBudget,
    readonly policy: ClusterPolicy,
    private readonly parameters?: Parameters,
  ) {}

  /** The plan for the current rules. Unset unless a parameter sets `mock` or `merger`. */
  get mockMergePlan(): MockMergePlan | undefined {
    const { routing } = this.directory;
    if (!this.planned || this.planned.routing !== routing)
      this.planned = { routing, plan: MockMergePlan.of(this.directory, this.parameters) };
    return this.planned.plan;
  }

  substitute(invocation: Invocation, listener: AttemptListener, route: CallRoute): Substitute | undefined {
    const plan = this.mockMergePlan ?? (route.policy.merger && new MockMergePlan(this.directory));
    return plan?.substitute(invocation, listener, route);
  }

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
      mergerOfCall: own.merger,
      substitute: (invocation, listener) => this.substitute(invocation, listener, route),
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

/** Warns about each parameter of a client or a stub that Java would apply and we ignore. */
export function warnOfParameters({ parameters, schema }: RemoteService, logger: TransportLogger): void {
  if (!parameters) return;
  const methods = schema.methods.map(({ name }) => name);
  for (const warning of parameterWarnings(parameters, { side: 'client', methods })) warnOnce(logger, warning);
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

/** Returns a key that is equal for queries that find the same providers. */
export function queryKey({ name, group, version, javaName, providedBy, parameters }: ServiceQuery): string {
  return JSON.stringify([name, group || '', version || '', javaName, providedBy, parameters]);
}
