import { createHash, timingSafeEqual } from 'node:crypto';
import { basicAuthorization, signCall, type TripleAuth } from '../protocol/credentials';
import type { TripleMetadata } from '../protocol/metadata';
import type { ServiceIdentity } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { flipFirstLetter } from '../schema/method-names';

/** A service, with every name that a caller may know it by. */
export interface CalledService extends ServiceIdentity {
  readonly aliases?: readonly string[];
  readonly schema: { readonly name: string; readonly javaName?: string };
}

/**
 * Throws if the caller's credentials are wrong. It removes the secret from the metadata, so that no handler logs or
 * forwards it.
 */
export type CallerCheck = (metadata: TripleMetadata, service: CalledService, method: string) => void;

/** A token that has been replaced. It stays valid until `performance.now()` reaches `until`. */
export interface FormerToken {
  readonly token: string;
  readonly until: number;
}

export function tokenCheck(token: string, former?: FormerToken): CallerCheck {
  const expected = digest(token);
  const isFormer = (given: string): boolean =>
    former !== undefined && performance.now() < former.until && matches(given, digest(former.token));
  return (metadata, { name }) => {
    const given = take(metadata, 'token');
    if (!matches(given, expected) && !isFormer(given))
      throw new TripleError(TripleCode.PERMISSION_DENIED, `The token for ${name} is missing or wrong`);
  };
}

export function authCheck(auth: TripleAuth): CallerCheck {
  return 'username' in auth ? basicCheck(basicAuthorization(auth)) : accessKeyCheck(auth);
}

function basicCheck(authorization: string): CallerCheck {
  const expected = digest(authorization);
  return (metadata, { name }) => {
    // HTTP lets the scheme be in any letter case.
    if (!matches(take(metadata, 'authorization').replace(/^basic +/i, 'Basic '), expected))
      throw unauthenticated('user name and password', name);
  };
}

function accessKeyCheck(keys: { accessKeyId: string; secretAccessKey: string }): CallerCheck {
  const expectedId = digest(keys.accessKeyId);
  return (metadata, { name, aliases = [], schema, group, version }, method) => {
    const signature = digest(take(metadata, 'signature'));
    const timestamp = metadata.get('timestamp') ?? '';
    // The signature covers the service and method names that the caller used, so try every name that they have.
    const verdicts = [...new Set([name, schema.javaName ?? name, ...aliases])].flatMap((signedName) =>
      [method, flipFirstLetter(method)].map((signedMethod) =>
        matches(
          signCall({ name: signedName, group, version }, signedMethod, timestamp, keys.secretAccessKey),
          signature,
        ),
      ),
    );
    const isKnown = matches(metadata.get('ak') ?? '', expectedId);
    if (!isKnown || !verdicts.includes(true)) throw unauthenticated('access key and signature', name);
  };
}

function unauthenticated(what: string, service: string): TripleError {
  return new TripleError(TripleCode.UNAUTHENTICATED, `The ${what} for ${service} are missing or wrong`);
}

function take(metadata: TripleMetadata, key: 'token' | 'authorization' | 'signature'): string {
  const value = metadata.get(key) ?? '';
  metadata.delete(key);
  return value;
}

/**
 * Compares in constant time. Digests all have the same length, so the timing does not even reveal a secret's length.
 */
function matches(text: string, expected: Buffer): boolean {
  return timingSafeEqual(digest(text), expected);
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
