import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, it, onTestFinished } from 'vitest';
import { askInstance } from '../../lib/registry/finding/ask-instance';
import { connect, failureOf, serve } from '../support/app';

it('an instance that cannot be asked for its services is not reported as a provider that is down', async () => {
  const { app, port, url } = await serve([]);
  await app.close();
  const changes = [];
  const onChange = ({ provider, change }) => void (provider === url && changes.push(change));
  subscribe('nestjs-triple:provider-changed', onChange);
  onTestFinished(() => void unsubscribe('nestjs-triple:provider-changed', onChange));
  const logs = [];
  const record = (line) => void logs.push(line);

  const instance = {
    application: 'shop',
    host: '127.0.0.1',
    port,
    metadata: { 'dubbo.metadata.revision': 'r' },
  };
  const error = await failureOf(askInstance(instance, {}, { log: record, warn: record, error: record }));
  expect(error.message).toContain(`Cannot connect to ${url}`);
  expect([changes, logs]).toEqual([[], []]);

  await failureOf(connect(url).getService('test.Echo').unary({}));
  expect(changes).toEqual(['down']);
});
