import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../../support/process';

/** The paths of a new self-signed certificate for `localhost`, of its key, and of a file with both. */
export async function makeIdentity(name) {
  const folder = mkdtempSync(join(tmpdir(), 'tls-'));
  const [cert, key, both] = ['cert', 'key', 'both'].map((file) => join(folder, `${file}.pem`));
  const request = `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=DNS:localhost`;
  await run('openssl', [...request.split(' '), '-keyout', key, '-out', cert]);
  writeFileSync(both, `${readFileSync(key)}${readFileSync(cert)}`);
  return { cert, key, both };
}
