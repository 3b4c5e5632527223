import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, scratch } from '../cli/cli';
import { serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { run } from '../support/process';

it('the command line takes a CA, a client certificate and an authority', async () => {
  const { folder } = scratch('tls');
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=caller -keyout key -out cert';
  await run('openssl', [...request.split(' '), '-addext', 'subjectAltName=DNS:echo.test'], { cwd: folder });
  const [key, cert] = ['key', 'cert'].map((file) => join(folder, file));
  const { url } = await serve(
    controllerOf((_note, { peer }) => ({ text: peer.certificate.subject.CN })),
    {
      tls: { key: readFileSync(key), cert: readFileSync(cert), ca: readFileSync(cert), requestCert: true },
      reflection: true,
    },
  );
  const call = ['call', url, 'test.Echo/Unary', '--cacert', cert, '--cert', cert, '--key', key];
  expect((await cli(...call, '--authority', 'echo.test')).stdout).toBe('{"text":"caller"}\n');
  expect(await cli(...call)).toMatchObject({ code: 1, stderr: expect.stringContaining('does not match') });
  const untrusting = ['call', url, 'test.Echo/Unary', '--cert', cert, '--key', key];
  expect((await cli(...untrusting)).code).toBe(1);
  expect((await cli(...untrusting, '--insecure')).stdout).toBe('{"text":"caller"}\n');
});
