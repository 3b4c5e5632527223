import { javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, failureOf, serve } from '../../support/app';
import { freePort, start } from '../../support/process';
import { inTurn } from '../../support/providers';
import { LOOPBACK, peerClasspath, OPENED } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';

const Work = javaInterface('limits.Limited$Work', { hold: { params: ['String'], returns: 'String' } });

describe.each([
  ['3.3', ['dubbo', 'tri']],
  ['3.2', ['dubbo', 'tri']],
  ['2.7', ['dubbo']],
])('a full Dubbo %s provider', (release, protocols) => {
  const trials = protocols.flatMap((protocol) =>
    ['executes', 'tps', 'threads'].map((limit) => ({ protocol, limit, port: 0 })),
  );
  let java;

  beforeAll(async () => {
    for (const trial of trials) trial.port = await freePort();
    const classpath = await javaClasses(
      join(import.meta.dirname, 'limits'),
      release,
      await peerClasspath(release),
    );
    java = start(
      'java',
      [
        ...[...JVM_FLAGS, ...OPENED, '-Ddubbo.application.logger=jdk'],
        `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
        ...['-cp', classpath, 'limits.Limited'],
        ...trials.map(({ protocol, port, limit }) => `${protocol}:${port}:${limit}`),
      ],
      { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
    );
    await java.waitFor(/^provider is ready/, { timeout: 300_000 });
  });
  afterAll(() => java?.stop());

  it.each(trials)('at its $limit over $protocol loses no call, and runs none twice', async (trial) => {
    const group = `${trial.protocol}-${trial.limit}`;
    @TripleService(Work, { group })
    class Free {
      @TripleMethod() hold() {
        return 'nest';
      }
    }
    const full = `${trial.protocol}://127.0.0.1:${trial.port}`;
    const free = `${trial.protocol}://${(await serve(Free, { dubbo: true })).url}`;
    // A pool of one thread also refuses a call while it handles a new connection.
    const alone = connect(full, { retryOn: [TripleCode.RESOURCE_EXHAUSTED], retryDelay: 200, retries: 100 });
    const work = alone.getService(Work, { group });
    work.hold(group).subscribe({ error() {} });
    await java.waitFor(new RegExp(`^ran ${group}`));
    const from = java.lines.length;

    const refusal = await failureOf(work.hold('refused', { retries: 0, timeout: 20_000 }));
    // Dubbo 3.2 resets the stream with CANCEL, as any server may do after the method has begun.
    const isUnprovable = release === '3.2' && group === 'tri-threads';
    expect(refusal.code).toBe(isUnprovable ? TripleCode.CANCELLED : TripleCode.RESOURCE_EXHAUSTED);
    const retrying = isUnprovable ? { idempotent: true, retryOn: [TripleCode.CANCELLED] } : {};
    const both = connect([full, free], {
      loadBalance: 'roundrobin',
      timeout: 20_000,
      ...retrying,
    }).getService(Work, { group });
    expect(await inTurn(10, () => both.hold('moved'))).toEqual(Array(10).fill('nest'));
    expect(java.lines.slice(from).filter((line) => line.startsWith('ran'))).toEqual([]);
  });
});
