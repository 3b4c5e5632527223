import { TripleMethod, TripleService, TripleStream } from 'nestjs-triple';

export const KINDS = ['unary', 'serverStream', 'clientStream', 'bidi'];

export const hasRequestStream = (kind) => kind === 'clientStream' || kind === 'bidi';
export const hasReplyStream = (kind) => kind === 'serverStream' || kind === 'bidi';

/** Calls any kind of method with one note. */
export const callKind = (echo, kind, note = {}, options = undefined) =>
  echo[kind](hasRequestStream(kind) ? [note] : note, options);

/** A controller whose four methods all run `handle(request, context, kind)`. */
export function controllerOf(handle, { decorators = [], ...serviceOptions } = {}) {
  @TripleService('test.Echo', serviceOptions)
  class AnyKindController {
    @TripleMethod() unary(request, context) {
      return handle(request, context, 'unary');
    }
    @TripleMethod() idempotent(request, context) {
      return handle(request, context, 'idempotent');
    }
    @TripleStream() serverStream(request, context) {
      return handle(request, context, 'serverStream');
    }
    @TripleStream() clientStream(request, context) {
      return handle(request, context, 'clientStream');
    }
    @TripleStream() bidi(request, context) {
      return handle(request, context, 'bidi');
    }
  }
  decorators.forEach((decorate) => decorate(AnyKindController));
  return AnyKindController;
}

/** The request itself, or the first message of a streamed one. */
export async function firstNote(request) {
  if (!request.subscribe) return request;
  for await (const note of request) return note;
}
