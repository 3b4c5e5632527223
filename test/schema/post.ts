import { TripleMethod, TripleService } from 'nestjs-triple';
import { serve } from '../support/app';

/** Serves `t.S/Echo` for the message `M` of a schema. `seen` has what the handler got. */
export async function serveMessage(schema, options = {}, reply = (message) => message) {
  const seen = [];
  @TripleService('t.S')
  class Echo {
    @TripleMethod() echo(message) {
      seen.push(message);
      return reply(message);
    }
  }
  const protoSource = `${schema} service S { rpc Echo(M) returns (M); }`;
  const { url, app } = await serve(Echo, { protoPath: undefined, protoSource, ...options });
  return {
    url,
    app,
    seen,
    protoSource,
    /** The reply's text, or its error's message. */
    json: (body) => post(`${url}/t.S/Echo`, body),
    /** From hex to hex. */
    binary: (hex) =>
      post(`${url}/t.S/Echo`, Buffer.from(hex.replaceAll(' ', ''), 'hex'), 'application/proto'),
  };
}

export async function post(target, body, type = 'application/json') {
  const reply = await fetch(`http://${target}`, { method: 'POST', headers: { 'content-type': type }, body });
  if (!reply.ok) return `${reply.status} ${(await reply.json()).message}`;
  return Buffer.from(await reply.arrayBuffer()).toString(type === 'application/proto' ? 'hex' : 'utf8');
}

export const proto3 = (body, ...imports) =>
  `syntax = "proto3"; package t; ${imports.map((name) => `import "google/protobuf/${name}.proto";`).join('')} ${body}`;
