import { isObservable, lastValueFrom } from 'rxjs';
import { detached } from '../../protocol/dubbo/callback-end';
import { type CallbackTable, INSTANCE_KEY } from '../../protocol/dubbo/callback-table';
import { serializationId } from '../../protocol/dubbo/dubbo-frames';
import { DubboStatus, dubboStatusOf } from '../../protocol/http/http-status';
import { TripleCode } from '../../protocol/triple-code';
import { maskEscaped, messageOf, TripleError } from '../../protocol/triple-error';
import type { JavaService } from '../../schema/java/definition/java-schema';
import { readAttachments } from '../../schema/java/wire/attachments';
import { encodeErrorText, PLAIN_CONTEXT, serializerOf } from '../../schema/java/wire/dubbo-body';
import * as serving from '../../schema/java/wire/dubbo-serving';
import { type JavaCall, readCallOf } from '../../schema/java/wire/java-call';
import { HESSIAN2, type Serializer } from '../../schema/java/wire/serialization';
import { codecError } from '../../schema/value-error';
import { logSummarised } from '../../support/log-summary';
import { quote } from '../../support/quote';
import type { ClientSettings } from '../client-options';
import type { CallbackArgument } from './callback-arguments';

type Callbacks = Pick<CallbackTable<CallbackArgument>, 'find' | 'anyOf'>;

export interface CallbackReply {
  readonly serialization: number;
  readonly status: DubboStatus;
  readonly body: Uint8Array;
}

/** Runs a provider's call to a callback. The method starts at once, so calls start in order. Never rejects. */
export async function runCallback(
  flags: number,
  bytes: Buffer | TripleError,
  callbacks: Callbacks | undefined,
  { limits, logger }: ClientSettings,
): Promise<CallbackReply> {
  let serializer = HESSIAN2;
  const reply = (body: Uint8Array, status = DubboStatus.OK): CallbackReply => ({
    serialization: serializationId(serializer.name),
    status,
    body,
  });
  const log = (level: 'warn' | 'error', text: string): void =>
    logSummarised(logger, 'callback', { level, text });
  try {
    serializer = serializerOf(flags);
    if (bytes instanceof TripleError) throw bytes;
    const [target, call] = readRequest(serializer, bytes, callbacks);
    const { context, localName } = call.method!;
    const form = { serializer, context, maxMessageBytes: limits.maxMessageBytes, attachments: {} };
    const name = `${target.interfaceName}.${localName}`;
    let value: unknown;
    try {
      value = await detached(() => invoke(target, call));
    } catch (thrown) {
      if (thrown instanceof TripleError)
        return reply(serving.encodeException(form, call, maskEscaped(thrown)));
      log('error', `The callback ${name} threw: ${messageOf(thrown)}`);
      return reply(
        serving.encodeException(form, call, new TripleError(TripleCode.UNKNOWN, 'Internal error')),
      );
    }
    return reply(serving.encodeResult(form, call, call.returns.kind === 'void' ? undefined : value));
  } catch (cause) {
    const { code, message } = codecError(cause, 'The request');
    log('warn', `A provider's call to a callback failed: ${message}`);
    return reply(encodeErrorText(message, serializer), dubboStatusOf(code));
  }
}

async function invoke({ callback, interfaceName }: CallbackArgument, call: JavaCall): Promise<unknown> {
  const { localName, arity } = call.method!;
  const method = callback[localName];
  if (typeof method !== 'function')
    throw new Error(`the object passed as ${interfaceName} has no such method`);
  const result = await method.apply(callback, arity === 1 ? [call.request] : call.request);
  return isObservable(result) ? lastValueFrom(result, { defaultValue: undefined }) : result;
}

/**
 * Decodes a call and finds its callback. The id follows the arguments on the wire, so this first reads with the schema
 * of any callback of that interface, and reads again if the id selects another schema.
 */
function readRequest(
  serializer: Serializer,
  bytes: Buffer,
  callbacks: Callbacks | undefined,
  known?: CallbackArgument,
): [CallbackArgument, JavaCall] {
  const input = serializer.reader(bytes, PLAIN_CONTEXT);
  const head = serving.readRequestHead(input);
  const schema = (known ?? callbacks?.anyOf(head.name))?.schema as JavaService | undefined;
  if (!schema) throw notLive(head.name);
  input.context = schema.context;
  const call = readCallOf(serving.methodNamedBy(head, schema.methods), input);
  const id = readAttachments(input)[INSTANCE_KEY];
  const target = typeof id === 'string' ? callbacks!.find({ interfaceName: head.name, id }) : undefined;
  if (!target) throw notLive(head.name);
  return target.schema === schema ? [target, call] : readRequest(serializer, bytes, callbacks, target);
}

function notLive(name: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `The callback ${quote(name)} has been released, or was never passed on this connection`,
  );
}
