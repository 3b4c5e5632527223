import { describe, expect, it } from 'vitest';
import { all, connect, serve, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';

const TRACE = {
  traceparent: '00-1-2-01',
  'X-B3-TraceId': 'b3',
  sw8: 'sw',
  TX_XID: 'xid',
  TX_BRANCH_TYPE: 'AT',
};
const CREDENTIALS = {
  Authorization: 'Bearer a',
  cookie: 'a=b',
  token: 't',
  'x-api-key': 'k',
  signature: 's',
};
const OTHERS = { tenantId: 'acme', timestamp: '7' };
const THIS_CALL = {
  'dubbo.tag': 'gray',
  'dubbo.force.tag': 'false',
  generic: 'true',
  'accept-language': 'de',
};
const SENT = { ...TRACE, ...CREDENTIALS, ...OTHERS, ...THIS_CALL };

/** A provider that replies with the metadata that it got. */
const serveLast = () =>
  serve(controllerOf((_, { metadata }) => ({ text: JSON.stringify(Object.fromEntries(metadata)) })));

/** What arrives two hops away, of the keys that were sent. */
async function arrived(propagation, { sent = SENT, optionsOf = () => undefined } = {}) {
  const next = connect((await serveLast()).url).getService('test.Echo');
  const middle = controllerOf((note, context) => next.unary(note, optionsOf(context)));
  const { echo, logs } = await serveEcho(middle, { server: { propagation } });
  const [{ text }] = await all(echo.unary({}, { metadata: sent }));
  return {
    logs,
    metadata: Object.fromEntries(Object.entries(JSON.parse(text)).filter(([key]) => key in sent)),
  };
}

describe('propagation', () => {
  it.each([
    [false, {}],
    [true, TRACE],
    [
      { attachments: ['TENANTID', 'accept-language'] },
      { ...TRACE, tenantId: 'acme', 'accept-language': 'de' },
    ],
    [{ attachments: 'tenantId, timestamp' }, { ...TRACE, ...OTHERS }],
    [{ attachments: 'all' }, { ...TRACE, ...OTHERS }],
    [{ tag: true }, { ...TRACE, 'dubbo.tag': 'gray' }],
  ])('%j passes on what it names', async (propagation, metadata) => {
    expect(await arrived(propagation)).toEqual({ metadata, logs: [] });
  });

  it('passes on no credentials, even if they are listed', async () => {
    const { metadata, logs } = await arrived({ attachments: Object.keys(CREDENTIALS) });
    expect(metadata).toEqual(TRACE);
    expect(logs).toEqual(
      Object.keys(CREDENTIALS).map((key) => expect.stringMatching(`"${key}".*credentials`)),
    );
  });

  it('keeps back every part of a signature', async () => {
    const sent = { ak: 'id', signature: 's', timestamp: '7', consumer: 'shop', tenantId: 'acme' };
    expect((await arrived({ attachments: 'all' }, { sent })).metadata).toEqual({ tenantId: 'acme' });
  });

  it.each([
    [
      'its own values',
      () => ({ tag: 'blue', metadata: { sw8: 'own' } }),
      { ...TRACE, sw8: 'own', 'dubbo.tag': 'blue' },
    ],
    ['the context as its parent', (parent) => ({ parent }), { ...TRACE, 'dubbo.tag': 'gray' }],
    ['no parent', () => ({ parent: null }), {}],
  ])('lets a nested call state %s', async (_, optionsOf, expected) => {
    expect((await arrived({ tag: true }, { optionsOf })).metadata).toEqual(expected);
  });

  it('is not needed to forward everything, credentials included, by passing the context as options', async () => {
    const sent = { ...CREDENTIALS, ...OTHERS };
    expect((await arrived(false, { sent, optionsOf: (context) => context })).metadata).toEqual(sent);
  });

  it('keeps each of many calls in its own lane', async () => {
    const lane = async (text) => (await serve(controllerOf(() => ({ text })))).url;
    const urls = [`tri://${await lane('gray')}?dubbo.tag=gray`, await lane('plain')];
    const next = connect(urls).getService('test.Echo');
    const middle = controllerOf(async (note) => (await all(next.unary(note)))[0]);
    const { echo } = await serveEcho(middle, { server: { propagation: { tag: true } } });
    const tags = Array.from({ length: 20 }, (_, index) => (index % 2 ? 'gray' : undefined));
    const replies = await Promise.all(tags.map((tag) => all(echo.unary({}, { tag }))));
    expect(replies.map(([{ text }]) => text)).toEqual(tags.map((tag) => tag ?? 'plain'));
  });
});
