import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { ParameterReader } from './parameter-reader';

/** How to reach a registry over TLS. `ca`, `cert` and `key` are the paths of PEM files. */
export interface RegistryTls {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: string;
  readonly servername?: string;
  readonly rejectUnauthorized: boolean;
}

export function readTls(read: ParameterReader): RegistryTls | undefined {
  if (!read.flag('tls', false)) return undefined;
  const [ca, cert, key, passphrase, servername] = ['ca', 'cert', 'key', 'passphrase', 'servername'].map(
    (name) => read.text(`tls.${name}`),
  );
  if (!cert !== !key) throw new Error("The registry's parameters tls.cert and tls.key go together");
  return { ca, cert, key, passphrase, servername, rejectUnauthorized: true };
}

/** Reads the files for each connection, so that a renewed certificate needs no restart. */
export function tlsOptionsFor(host: string, { ca, cert, key, ...others }: RegistryTls): ConnectionOptions {
  const read = (path?: string): Buffer | undefined => (path ? readFileSync(path) : undefined);
  const servername = others.servername ?? (isIP(host) ? undefined : host);
  return { ...others, servername, ca: read(ca), cert: read(cert), key: read(key) };
}
