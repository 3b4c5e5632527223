import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { percentDecode } from '../protocol/grpc/percent-encoding';
import { KIB } from '../protocol/limits';
import { requestRestriction } from './access';
import type { RunCommand } from './commands';

const MAX_BODY_BYTES = 64 * KIB;

/** Serves one command on each connection that it is handed. It does not listen itself. */
export function httpCommands(run: RunCommand): Server {
  return createServer({ requireHostHeader: false }, (request, response) => {
    answer(request, run).then(
      ({ status, text }) => send(response, status, text),
      () => send(response, 400, ''),
    );
  });
}

/** As in Java, the arguments are the values of a GET's query or a POST's form, or a GET's second path segment. */
async function answer(request: IncomingMessage, run: RunCommand): Promise<{ status: number; text: string }> {
  const [path, ...query] = request.url!.split('?');
  const [, command, ...segments] = percentDecode(path).replace(/\/+$/, '').split('/');
  let args: string[] | undefined;
  if (request.method === 'GET' && segments.length === 1) args = segments;
  else if (request.method === 'GET' && segments.length === 0)
    args = [...new URLSearchParams(query.join('?')).values()];
  else if (request.method === 'POST' && segments.length === 0) args = await formValues(request);
  if (!args) return { status: 404, text: '' };
  const peer = request.socket.remoteAddress ?? '';
  return run({ command, args, peer, restriction: requestRestriction(request) });
}

async function formValues(request: IncomingMessage): Promise<string[]> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if ((size += chunk.length) > MAX_BODY_BYTES) throw new RangeError('The form is too large');
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks);
  const type = request.headers['content-type'] ?? '';
  const form = /^multipart\//i.test(type)
    ? await new Response(body, { headers: { 'content-type': type } }).formData()
    : new URLSearchParams(body.toString().trim());
  return [...form.values()].filter((value) => typeof value === 'string');
}

function send(response: ServerResponse, status: number, text: string): void {
  const headers = {
    'content-type': 'text/plain',
    'content-length': Buffer.byteLength(text),
    connection: 'close',
  };
  response.writeHead(status, headers).end(text);
}
