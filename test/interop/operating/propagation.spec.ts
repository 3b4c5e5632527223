import { TripleMethod, TripleService } from 'nestjs-triple';
import { beforeAll, expect, it } from 'vitest';
import { connect, serve } from '../../support/app';
import { Hop, startJavaProvider } from './java-provider';

const PROTOCOLS = ['tri', 'dubbo'];
const ROUTES = PROTOCOLS.flatMap((first) => PROTOCOLS.map((second) => [first, second]));

let java;
beforeAll(async () => {
  java = await startJavaProvider('N/A', PROTOCOLS);
  return () => java.stop();
});

const javaUrl = (protocol) => `${protocol}://127.0.0.1:${java.ports[protocol]}`;

/** Java's dubbo:// decoder notes the size of the request that it has read. No caller sends that. */
const withoutSize = ({ input, ...attachments }) => attachments;

/** Java calls Nest over the first protocol, and Nest calls Java over the second. */
async function throughNest(first, second, propagation) {
  const next = connect(javaUrl(second), { application: 'java-provider' }).getService(Hop);
  @TripleService(Hop)
  class Middle {
    @TripleMethod() relay() {
      return next.relay('');
    }
  }
  const { url } = await serve(Middle, { dubbo: true, propagation });
  return java.relay(`${first}://${url}`);
}

it.each(ROUTES)(
  'a Nest hop from %s to %s delivers the attachments that a Java hop does',
  async (first, second) => {
    const control = withoutSize(await java.relay(javaUrl(first), javaUrl(second)));
    expect(control).toMatchObject({ TX_XID: 'String 10.0.0.9:8091:4711', tenantId: 'String acme' });
    expect(withoutSize(await throughNest(first, second, { attachments: 'all' }))).toEqual(control);
  },
);

it.each(PROTOCOLS)(
  'over %s, true passes trace and transaction keys only, and tag the tag',
  async (protocol) => {
    const sent = ['TX_XID', 'sw8', 'tenantId', 'quota', 'photo', 'authorization', 'cookie', 'dubbo.tag'];
    const arrived = async (propagation) => {
      const seen = await throughNest(protocol, protocol, propagation);
      return sent.filter((key) => key in seen);
    };
    expect(await arrived(true)).toEqual(['TX_XID', 'sw8']);
    expect(await arrived({ attachments: ['TENANTID'], tag: true })).toEqual([
      'TX_XID',
      'sw8',
      'tenantId',
      'dubbo.tag',
    ]);
  },
);
