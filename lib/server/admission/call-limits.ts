import { type Parameters, readInteger } from '../../protocol/parameters';
import { flipFirstLetter } from '../../schema/method-names';
import { methodParameter } from '../../schema/method-parameter';
import type { MethodSchema } from '../../schema/service-schema';
import { quote } from '../../support/quote';
import { Refusal } from './refusal';

const LIMIT_KEY = /^(?:(.+?)\.)??(?:executes|tps|tps\.interval)$/;
/** Dubbo's default: `tps` counts calls in a minute, despite its name. */
const TPS_INTERVAL_MS = 60_000;

type MethodName = Pick<MethodSchema, 'name' | 'localName'>;

/** The limits of one method. 0 means no limit. */
interface MethodLimits {
  readonly executes: number;
  readonly tps: number;
  readonly interval: number;
  /** The key of its `tps` counter: the method's name if it has its own `tps`, or else '' for the service's counter. */
  readonly tpsKey: string;
}

interface TpsWindow {
  startedAt: number;
  calls: number;
}

/** One of the concurrent executions that `executes` allows. It counts as running until every holder releases it. */
export class ExecutionSlot {
  private holds = 0;

  constructor(private readonly usage: { running: number }) {}

  hold(): void {
    if (this.holds++ === 0) this.usage.running++;
  }

  /** Holds the slot until `work` resolves or rejects. */
  holdUntil(work: Promise<unknown>): void {
    this.hold();
    work.then(this.release, this.release);
  }

  readonly release = (): void => {
    if (--this.holds === 0) this.usage.running--;
  };
}

/** Enforces Dubbo's `executes` and `tps` for one service. Changing the limits does not reset the counts. */
export class CallLimits {
  /** The parameters that set a limit. Unset if there are none. */
  private parameters?: Parameters;
  private readonly resolved = new Map<MethodName, MethodLimits>();
  /** By method name, so overloads share a count, as in Java. */
  private readonly usages = new Map<string, { running: number }>();
  private readonly windows = new Map<string, TpsWindow>();

  /** The parameters in force. */
  get current(): Parameters {
    return { ...this.parameters };
  }

  configure(parameters: Parameters): void {
    const entries = limitEntries(parameters);
    this.parameters = entries.length > 0 ? Object.fromEntries(entries) : undefined;
    this.resolved.clear();
  }

  /**
   * Counts a call that is about to run, or refuses it. If the method has `executes`, the caller must hold the returned
   * slot.
   */
  admit(method: MethodName): ExecutionSlot | Refusal | undefined {
    if (!this.parameters) return undefined;
    const limits = this.limitsOf(method);
    const { executes, tps, interval } = limits;
    const usage = executes > 0 ? this.usageOf(method) : undefined;
    if (usage && usage.running >= executes)
      return new Refusal('executes', `The method is at executes (${executes})`);
    if (tps > 0 && !this.countCall(limits)) {
      const subject = limits.tpsKey ? 'method' : 'service';
      return new Refusal('tps', `The ${subject} is at tps (${tps} calls in ${interval} ms)`);
    }
    return usage && new ExecutionSlot(usage);
  }

  /** How many handlers count against `executes`, by method. */
  running(): Record<string, number> {
    return Object.fromEntries([...this.usages].map(([name, { running }]) => [name, running]));
  }

  private countCall({ tps, interval, tpsKey }: MethodLimits): boolean {
    const now = performance.now();
    let window = this.windows.get(tpsKey);
    if (!window || now - window.startedAt >= interval)
      this.windows.set(tpsKey, (window = { startedAt: now, calls: 0 }));
    if (window.calls >= tps) return false;
    window.calls++;
    return true;
  }

  private usageOf({ name }: MethodName): { running: number } {
    let usage = this.usages.get(name);
    if (!usage) this.usages.set(name, (usage = { running: 0 }));
    return usage;
  }

  private limitsOf(method: MethodName): MethodLimits {
    let limits = this.resolved.get(method);
    if (!limits) this.resolved.set(method, (limits = resolveLimits(this.parameters!, method)));
    return limits;
  }
}

/** Returns an error message if one of the limits is not a whole number. */
export function unreadableLimit(parameters: Parameters): string | undefined {
  const [key] = limitEntries(parameters).find(([, value]) => readInteger(value) === undefined) ?? [];
  return key && `The parameter ${quote(key)} is not a whole number`;
}

/** Returns the keys that set a limit for a method which does not exist, such as the misspelt `fnd.tps`. */
export function limitsWithoutMethod(parameters: Parameters, methods: readonly MethodName[]): string[] {
  const known = new Set(methods.flatMap(spellingsOf));
  return Object.keys(parameters).filter((key) => {
    const method = LIMIT_KEY.exec(key)?.[1];
    return method !== undefined && !known.has(method);
  });
}

function limitEntries(parameters: Parameters): [string, string][] {
  return Object.entries(parameters).filter(([key, value]) => value !== '' && LIMIT_KEY.test(key));
}

function spellingsOf({ name, localName }: MethodName): string[] {
  return [name, flipFirstLetter(name), localName];
}

function resolveLimits(parameters: Parameters, method: MethodName): MethodLimits {
  const own = (key: string): number | undefined =>
    readInteger(methodParameter(parameters, method.name, key)) ??
    readInteger(parameters[`${method.localName}.${key}`]);
  const read = (key: string): number => Math.max(0, own(key) ?? readInteger(parameters[key]) ?? 0);
  return {
    executes: read('executes'),
    tps: read('tps'),
    interval: read('tps.interval') || TPS_INTERVAL_MS,
    tpsKey: (own('tps') ?? own('tps.interval')) === undefined ? '' : method.name,
  };
}
