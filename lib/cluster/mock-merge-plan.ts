import type { AttemptListener, Invocation } from '../client/invocation';
import type { Parameters } from '../protocol/parameters';
import { isPattern } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { methodParameter } from '../schema/method-parameter';
import { quote } from '../support/quote';
import { splitNames } from '../support/split-names';
import { calledName } from './calling/attempt-plan';
import type { CallRoute, Substitute } from './calling/cluster-call';
import type { Directory } from './directory';
import { MergedCall } from './merging/merged-call';
import { isBuiltInMerger, type Merger, mergerByType } from './merging/mergers';
import { ForcedMock } from './mocking/forced-mock';
import { type Mock, parseMock } from './mocking/mock';
import { MOCK_OR_MERGER_KEY } from './routing/service-routing';

/** The values that Dubbo takes for "off". */
const OFF = /^\s*(|false|0|null|n\/a)\s*$/i;

/** What a stub's parameters and the rules decide before any provider is chosen: `mock` and `merger`. */
export class MockMergePlan {
  constructor(
    private readonly directory: Directory,
    private readonly own?: Parameters,
    private readonly overrides?: Parameters,
  ) {}

  /** Returns nothing if neither parameter is set. */
  static of(directory: Directory, own?: Parameters): MockMergePlan | undefined {
    const overrides = directory.routing?.overrides;
    const isSet = Object.keys({ ...own, ...overrides }).some((key) => MOCK_OR_MERGER_KEY.test(key));
    return isSet ? new MockMergePlan(directory, own, overrides) : undefined;
  }

  /** Returns the mock for a method, if it has one. `name` comes from `calledName`. */
  mockOf(name: string): Mock | undefined {
    const text = this.read(name, 'mock');
    const mock = text === undefined || OFF.test(text) ? undefined : parseMock(text);
    if (mock?.action !== 'class') return mock;
    const result = mock.isForced ? 'calls fail without being sent' : 'it has no effect';
    this.directory.warnOnce(`mock=${quote(text!)} needs a Java class, and none is ever loaded, so ${result}`);
    return mock.isForced ? mock : undefined;
  }

  /**
   * Returns the forced mock or merged call that replaces an ordinary call, if any. Throws if replies cannot be merged
   * as asked.
   */
  substitute(invocation: Invocation, listener: AttemptListener, route: CallRoute): Substitute | undefined {
    const { directory } = this;
    const mock = this.mockOf(calledName(invocation));
    if (mock?.isForced) return new ForcedMock(mock, invocation, listener, directory.settings.logger);
    const wanted = route.mergerOfCall ?? this.read(calledName(invocation), 'merger', route.policy.merger);
    if (wanted === undefined || (typeof wanted === 'string' && OFF.test(wanted))) return undefined;
    const { schema, path } = invocation.method;
    if (!isPattern(directory.service.group))
      return void directory.warnOnce('merger has no effect, as the group is neither * nor a list');
    if (schema.requestStream || schema.responseStream)
      return void directory.warnOnce(`merger has no effect on ${path}, as streams are not merged`);
    const groups = this.groups();
    if (groups.length < (typeof wanted === 'string' ? 2 : 1)) return undefined;
    const merger = typeof wanted === 'string' ? this.builtIn(wanted, invocation) : wanted;
    return new MergedCall(merger, groups, invocation, listener, route);
  }

  /**
   * Reads a parameter with the usual precedence: a value for the method first, and a rule's value before the user's.
   */
  private read<Option extends Merger | undefined = undefined>(
    name: string,
    key: string,
    option?: Option,
  ): string | Option | undefined {
    const { overrides, own } = this;
    return (
      methodParameter(overrides, name, key) ??
      methodParameter(own, name, key) ??
      overrides?.[key] ??
      option ??
      own?.[key]
    );
  }

  private groups(): string[] {
    const { directory } = this;
    const listed = [...(directory.providersOf()?.groups.keys() ?? [])];
    for (const group of listed.length > 0 ? splitNames(directory.service.group) : [])
      if (group !== '*' && !listed.includes(group))
        directory.warnOnce(`the group ${quote(group)} has no provider, so merged replies lack its part`);
    return listed;
  }

  /**
   * Returns the built-in merger, or throws before any group is called. Falling back to one group would give a partial
   * reply that looks complete.
   */
  private builtIn(name: string, { method }: Invocation): Merger {
    const merger = isBuiltInMerger(name) ? mergerByType(method.schema) : undefined;
    if (merger) return merger;
    const fault = isBuiltInMerger(name)
      ? `${method.path} returns no Java list, array, set or map`
      : `merger=${quote(name)} needs a Java class, and none is ever loaded`;
    const message = `${fault}, so replies cannot be merged; give the option merger a function`;
    this.directory.warnOnce(message);
    throw new TripleError(TripleCode.UNIMPLEMENTED, message);
  }
}
