import { createHmac } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { failureOf } from '../support/app';
import { eventually, never } from '../support/time';
import { provide } from './echoes';
import { fakeNacos } from './fake-nacos';

describe('a login', () => {
  async function guarded(size = 1) {
    const nacos = await fakeNacos(size);
    nacos.intercept = ({ headers }) => headers.accessToken !== 'the-token' && { errorCode: 403 };
    nacos.onLogin = vi.fn(() => [200, '{"accessToken":"the-token"}']);
    return Object.assign(nacos, { login: `${nacos.url}?username=ann&password=se cret` });
  }

  it('is made once, for both halves and for later connections', async () => {
    const nacos = await guarded();
    await provide(nacos.login);
    nacos.hangUp();
    await eventually(() => expect(nacos.counts).toContain(0));
    await eventually(() => expect(nacos.urls()).toHaveLength(1));
    expect(nacos.onLogin.mock.calls).toMatchObject([[{ username: 'ann', password: 'se cret' }, {}]]);
  });

  it('is tried again after a 500', async () => {
    const nacos = await guarded();
    nacos.onLogin.mockReturnValueOnce([500, 'starting']).mockReturnValueOnce([500, 'starting']);
    expect((await provide(nacos.login)).logs).toEqual([]);
  });

  it('goes on to another node if one hangs', async () => {
    const nacos = await guarded(2);
    nacos.onLogin.mockImplementationOnce(never);
    await provide(`${nacos.login}&timeout=2400`);
    expect(new Set(nacos.onLogin.mock.calls.map(([, node]) => node)).size).toBe(2);
  });

  it('names the body of a 500 that lasts, without the password', async () => {
    const nacos = await guarded();
    nacos.onLogin.mockReturnValue([500, 'no user ann with se cret (se+cret)']);
    expect((await failureOf(provide(`${nacos.login}&timeout=1000`, { governance: false }))).message).toBe(
      'Nacos refused the login of "ann" with HTTP 500: "no user ann with … (…)"',
    );
  });
});

// test/interop/registry/nacos-signatures.spec.ts compares the signatures with Java's.
describe('access keys', () => {
  /** Takes the keys that `isValid` is true of, whose secret is their name backwards. */
  async function managed(isValid) {
    const nacos = await fakeNacos();
    nacos.intercept = ({ headers, fields }) => {
      const key = headers.ak ?? headers['Spas-AccessKey'] ?? '';
      const signed = headers.data ?? [fields.group, headers.Timestamp].filter(Boolean).join('+');
      const signature = createHmac('sha1', secretOf(key)).update(signed).digest('base64');
      const isSigned = signature === (headers.signature ?? headers['Spas-Signature']);
      return !(isSigned && isValid(key)) && { errorCode: 403, message: `no: ${JSON.stringify(headers)}` };
    };
    return nacos;
  }
  const secretOf = (key) => [...key].reverse().join('');
  const keysOf = (accessKey, more) => ({ accessKey, secretKey: secretOf(accessKey), ...more });

  it('in the URL sign every request, with no login', async () => {
    const nacos = await managed((key) => key === 'key+1');
    const { logs, server } = await provide(`${nacos.url}?accessKey=key+1&secretKey=1+yek&securityToken=T/=`);
    expect(logs).toEqual([]);
    expect(new Set(nacos.requests.map(({ headers }) => headers['Spas-SecurityToken']))).toEqual(
      new Set(['T/=']),
    );
    expect(JSON.stringify(server.inspect())).not.toMatch(/key\+1|yek/);
  });

  it('stay out of the error when they are refused', async () => {
    const nacos = await managed(() => false);
    const { message } = await failureOf(
      provide(`${nacos.url}?accessKey=my-key&secretKey=b&securityToken=my-token`),
    );
    expect(message).toContain('with code 403');
    expect(message).not.toMatch(/my-key|my-token/);
  });

  it.each([
    ['Nacos refuses them', undefined, 'second'],
    ['they are about to expire', 2000, undefined],
  ])('are asked for again when %s', async (_, life, onlyValid) => {
    let isValid = () => true;
    const nacos = await managed((key) => isValid(key));
    const nacosCredentials = vi
      .fn(async () => keysOf('second'))
      .mockImplementationOnce(async () =>
        keysOf('first', { expiration: life && new Date(Date.now() + life) }),
      );
    const { server } = await provide(nacos.url, { nacosCredentials });
    if (onlyValid) isValid = (key) => key === onlyValid;
    await eventually(async () => {
      await server.offline();
      await server.online();
      expect(nacos.requests.findLast(({ headers }) => headers.ak).headers.ak).toBe('second');
    });
    expect(nacosCredentials).toHaveBeenCalledTimes(2);
  });

  it('from a function that gives none are named in the error', async () => {
    const nacos = await managed(() => true);
    const options = { nacosCredentials: () => ({}), governance: false };
    expect((await failureOf(provide(`${nacos.url}?timeout=1000`, options))).message).toContain(
      'nacosCredentials must give an accessKey and a secretKey',
    );
  });
});
