import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { TripleCallOptions, TripleClientInit } from '../../nest/client/client-options';
import { TripleClient } from '../../nest/client/triple-client';
import { redirectLog } from '../../nest/redirect-log';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { oneLine } from '../../support/quote';
import { type Flags, UsageError } from '../flags';

const BASE64 = /^(?:[\w+/-]{4})*(?:[\w+/-]{2}(?:==)?|[\w+/-]{3}=?)?$/;

const report = (message: string): void => console.error(oneLine(`nestjs-triple: ${message}`));
export const STDERR: TransportLogger = { log: () => undefined, warn: report, error: report };

/** Runs `use` with a client of the server or registry, set up by the flags. */
export async function withClient<Result>(
  where: TripleClientInit,
  flags: Flags,
  use: (client: TripleClient) => Promise<Result>,
): Promise<Result> {
  redirectLog(STDERR);
  const client = new TripleClient({
    ...where,
    tls: tlsOptions(flags),
    authority: flags.authority,
    maxMessageBytes: sizeLimit(flags),
  });
  return use(client).finally(() => client.close());
}

export function callOptions({ header = [], timeout, tag }: Flags): TripleCallOptions {
  if (timeout !== undefined && !/^\d+$/.test(timeout))
    throw new UsageError('--timeout takes a number of milliseconds');
  const metadata = header.map((line): [string, string | Buffer] => {
    const [, name, text] = /^([^:]+):(.*)$/.exec(line) ?? [];
    if (!name) throw new UsageError('--header takes "name: value"');
    const [key, value] = [name.trim(), text.trim()];
    // As in grpcurl, a binary value that is not base64 is sent as it stands.
    return [key, /-bin$/i.test(key) && BASE64.test(value) ? Buffer.from(value, 'base64') : value];
  });
  return { metadata, tag, timeout: Number(timeout) || undefined };
}

export function tlsOptions({ cacert, cert, key, insecure }: Flags): ConnectionOptions | undefined {
  if ((cert === undefined) !== (key === undefined)) throw new UsageError('--cert and --key go together');
  if (cacert === undefined && cert === undefined && !insecure) return undefined;
  return {
    ca: readPem('cacert', cacert),
    cert: readPem('cert', cert),
    key: readPem('key', key),
    ...(insecure && { rejectUnauthorized: false }),
  };
}

function sizeLimit({ 'max-message-bytes': limit }: Flags): number | undefined {
  if (limit === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(limit))
    throw new UsageError('--max-message-bytes takes a number of bytes, 1 or more');
  return Number(limit);
}

function readPem(flag: string, path?: string): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (cause) {
    throw new Error(`Cannot read --${flag}: ${messageOf(cause)}`, { cause });
  }
}
