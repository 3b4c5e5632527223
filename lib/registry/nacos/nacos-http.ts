import * as http from 'node:http';
import * as https from 'node:https';
import type { TripleAddress } from '../../protocol/address';
import { readBody } from '../../protocol/http/body-reader';
import { KIB } from '../../protocol/limits';
import { type RegistryTls, tlsOptionsFor } from '../registry-tls';

const MAX_ANSWER_BYTES = 64 * KIB;

export interface HttpRequest {
  readonly path: string;
  /** With a form it is a POST, and else a GET. */
  readonly form?: Readonly<Record<string, string>>;
  readonly tls?: RegistryTls;
  readonly timeout: number;
  readonly signal: AbortSignal;
}

/** One request on a connection of its own, to Nacos's HTTP port or to an address server. */
export function httpRequest(
  { host, port }: TripleAddress,
  { path, form, tls, timeout, signal }: HttpRequest,
): Promise<{ status: number; text: string }> {
  return new Promise((resolve, reject) => {
    const options = {
      ...(tls && tlsOptionsFor(host, tls)),
      ...(form && { method: 'POST', headers: { 'content-type': 'application/x-www-form-urlencoded' } }),
      ...{ host, port, path, signal, agent: false },
    };
    const request = (tls ? https : http).request(options, (response) =>
      readBody(
        () => response.on('error', reject),
        { maxBytes: MAX_ANSWER_BYTES },
        (body) => resolve({ status: response.statusCode!, text: body.toString() }),
        (error) => request.destroy(error as Error) && reject(error),
      ),
    );
    const timer = setTimeout(() => request.destroy(new Error(`no answer within ${timeout} ms`)), timeout);
    request
      .on('error', reject)
      .on('close', () => clearTimeout(timer))
      .end(form && new URLSearchParams(form).toString());
  });
}
