import { EventChannel } from '../../support/events';
import { DubboStatus } from '../http/http-status';
import { readFlag, readInteger } from '../parameters';
import { TripleCode } from '../triple-code';
import { TripleError } from '../triple-error';

/** The attachment that says which callback a call is for. */
export const INSTANCE_KEY = 'callback.service.instid';
/** The attachment that carries the id of a callback argument. The argument itself is sent as null. */
export const argumentKey = (index: number): string => `sys_callback_arg-${index}`;
/** The parameter that says what a method does with an argument: `true` registers it, and `false` releases it. */
export const callbackKey = (method: string, index: number): string => `${method}.${index}.callback`;

export type ReadParameter = (key: string) => string | undefined;

export function isRelease(parameter: ReadParameter, method: string, index: number): boolean {
  return readFlag(parameter(callbackKey(method, index))) === false;
}

/**
 * Whether this status means that the provider rejected the call, and so kept none of its callbacks. After OK,
 * SERVER_TIMEOUT or BAD_RESPONSE, the method has run.
 */
export function wasRejectedBeforeRunning(status: DubboStatus): boolean {
  return ![DubboStatus.OK, DubboStatus.SERVER_TIMEOUT, DubboStatus.BAD_RESPONSE].includes(status);
}

export interface LostCallback {
  readonly side: 'client' | 'server';
  /** The service and method of the call that registered the callback. */
  readonly service: string;
  readonly method: string;
  /** The callback's interface. */
  readonly callback: string;
  readonly reason: string;
}

export const callbackLost = new EventChannel<LostCallback>(
  'callback-lost',
  ({ side, service, method, callback, reason }) => ({
    level: 'warn',
    subject: `${service}/${method}`,
    text:
      `The callback ${callback} that was passed to ${service}/${method} has ended` +
      `${side === 'client' ? ', and gets no more calls until it is passed again' : ''}. ${reason}`,
  }),
);

export interface TableEntry {
  readonly interfaceName: string;
  readonly id: string;
}

/** The live callbacks of one connection. Each side keeps one, and applies Dubbo's limit to it. */
export class CallbackTable<Entry extends TableEntry> {
  private readonly byInterface = new Map<string, Map<string, Entry>>();
  /** How many calls have passed each callback. Rejected calls are not counted. */
  private readonly uses = new Map<Entry, number>();

  get size(): number {
    return this.uses.size;
  }

  list(): Entry[] {
    return [...this.uses.keys()];
  }

  find({ interfaceName, id }: TableEntry): Entry | undefined {
    return this.byInterface.get(interfaceName)?.get(id);
  }

  anyOf(interfaceName: string): Entry | undefined {
    return this.byInterface.get(interfaceName)?.values().next().value;
  }

  /** @throws TripleError if the callback is new, and its interface is at the limit. */
  register(key: TableEntry, parameter: ReadParameter, create: () => Entry): Entry {
    let entry = this.find(key);
    if (!entry) {
      const live = this.byInterface.get(key.interfaceName) ?? new Map<string, Entry>();
      const limit = readInteger(parameter('callbacks')) ?? 1;
      if (live.size >= Math.max(1, limit)) throw overLimit(key.interfaceName, limit);
      this.byInterface.set(key.interfaceName, live.set(key.id, (entry = create())));
    }
    this.uses.set(entry, (this.uses.get(entry) ?? 0) + 1);
    return entry;
  }

  /** Reverses one `register`. Returns true if that removed the callback. */
  undo(entry: Entry): boolean {
    const uses = this.uses.get(entry) ?? 0;
    if (uses > 1) this.uses.set(entry, uses - 1);
    return uses === 1 && this.remove(entry);
  }

  /** Returns false if the callback was already removed. */
  remove(entry: Entry): boolean {
    return this.uses.delete(entry) && this.byInterface.get(entry.interfaceName)!.delete(entry.id);
  }
}

/** The code is not RESOURCE_EXHAUSTED, because over dubbo:// that means the provider is only busy for now. */
function overLimit(interfaceName: string, limit: number): TripleError {
  return new TripleError(
    TripleCode.FAILED_PRECONDITION,
    `The connection already has as many callbacks of ${interfaceName} as the parameter callbacks allows (${limit}). ` +
      'Pass the same object again, release one through a method with <method>.<index>.callback=false, or raise the parameter',
  );
}
