import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { nacosServices, pack, unpack } from '../../lib/registry/nacos/nacos-payload';
import { closeAfterTest } from '../support/app';
import { freePort } from '../support/process';
import { never } from '../support/time';
import { frame, listen, replyOk } from '../support/wire';

// The part of Nacos that the transport uses, for quick tests and for faults. test/interop has the real one.

const codec = nacosServices().requests.methods[0].codec('proto').request;
const md5Of = (content) => (content === undefined ? '' : createHash('md5').update(content).digest('hex'));
const keyOf = ({ group, dataId }) => `${group} ${dataId}`;
const message = (type, fields) => frame(codec.encode(pack({ type }, fields)));

/** A port for HTTP that is free, as is the one for gRPC, 1,000 above it. */
export async function freeNacosPort() {
  for (;;) {
    const port = (await freePort()) - 1000;
    const probe = createServer().listen(port, '127.0.0.1');
    if (!(await once(probe, 'listening').catch(() => undefined))) continue;
    await once(probe.close(), 'close');
    return port;
  }
}

/** As in Nacos, instances and subscriptions belong to a connection, and go with it. */
class Cluster {
  connections = new Set();
  configs = new Map();
  /** Every request but the health checks. */
  requests = [];
  /** How many instances there were after each change. */
  counts = [];
  /** May give the reply to a request, in place of the usual one. */
  intercept = (_request) => undefined;
  /** Gives the status and the body. */
  onLogin = (_form, _node) => [404, ''];

  hostsOf(name) {
    return [...this.connections].flatMap(({ instances }) => instances.get(name) ?? []);
  }

  named(pattern) {
    return [...this.connections].flatMap(({ instances }) =>
      [...instances].flatMap(([name, hosts]) => (pattern.test(name) ? hosts : [])),
    );
  }

  /** The names and keys that anybody is subscribed to. */
  subscriptions() {
    return [...this.connections].flatMap(({ subscribed }) => [...subscribed]);
  }

  push(type, fields, subject = undefined) {
    for (const { pushes, subscribed } of this.connections)
      if (pushes?.writable && (!subject || subscribed.has(subject))) pushes.write(message(type, fields));
  }

  listingOf(name) {
    return { serviceInfo: { name, lastRefTime: Date.now(), hosts: this.hostsOf(name) } };
  }

  onChange(name) {
    this.counts.push(this.named(/./).length);
    this.push('NotifySubscriberRequest', this.listingOf(name), name);
  }

  setConfig(key, content) {
    this.configs.set(keyOf(key), content);
    this.push('ConfigChangeNotifyRequest', key, keyOf(key));
  }

  accept(session, node) {
    const connection = { session, node, instances: new Map(), subscribed: new Set(), pushes: undefined };
    node.dials++;
    this.connections.add(connection);
    session.on('close', () => {
      this.connections.delete(connection);
      for (const name of connection.instances.keys()) this.onChange(name);
    });
    session.on('stream', async (stream, headers) => {
      stream.on('error', () => undefined);
      if (headers[':path'] !== '/Request/request') {
        stream.resume().respond({ 'content-type': 'application/grpc' });
        return void (connection.pushes = stream);
      }
      const body = await buffer(stream.iterator({ destroyOnReturn: false })).catch(never);
      if (node.isHung || body.length === 0) return;
      const payload = codec.decode(body.subarray(5));
      const fields = JSON.parse(payload.body.value);
      const request = { type: unpack(payload).type, fields, headers: payload.metadata.headers ?? {}, node };
      const reply = request.type === 'HealthCheckRequest' ? {} : this.answer(request, connection);
      const resultCode = reply.errorCode ? 500 : 200;
      const type = request.type.replace(/Request$/, 'Response');
      if (!stream.destroyed) replyOk(stream, message(type, { resultCode, errorCode: 0, ...reply }));
    });
  }

  answer(request, { instances, subscribed }) {
    const { type, fields } = request;
    const name = fields.serviceName;
    const follow = (subject, isWanted) => subscribed[isWanted ? 'add' : 'delete'](subject);
    this.requests.push(request);
    const intercepted = this.intercept(request);
    if (intercepted) return intercepted;
    switch (type) {
      case 'InstanceRequest':
      case 'BatchInstanceRequest':
        instances.set(
          name,
          fields.type === 'deregisterInstance' ? [] : (fields.instances ?? [fields.instance]),
        );
        this.onChange(name);
        return {};
      case 'SubscribeServiceRequest':
        follow(name, fields.subscribe);
        return this.listingOf(name);
      case 'ConfigBatchListenRequest': {
        const contexts = fields.configListenContexts;
        for (const context of contexts) follow(keyOf(context), fields.listen);
        return {
          changedConfigs: contexts.filter((each) => each.md5 !== md5Of(this.configs.get(keyOf(each)))),
        };
      }
      case 'ConfigPublishRequest':
        this.setConfig({ group: fields.group, dataId: fields.dataId }, fields.content);
        return {};
      case 'ConfigQueryRequest': {
        const content = this.configs.get(keyOf(fields));
        return content === undefined ? { errorCode: 300 } : { content, md5: md5Of(content) };
      }
      default:
        return { errorCode: 302, message: `The fake knows no ${type}` };
    }
  }

  async addNode() {
    const port = await freeNacosPort();
    const node = { isHung: false, dials: 0, port, address: `127.0.0.1:${port}` };
    const web = createHttpServer(async (request, response) => {
      const form = Object.fromEntries(new URLSearchParams(await text(request)));
      const [status, body] = await this.onLogin(form, node);
      response.writeHead(status).end(body);
    });
    await listen(web, port);
    await listen(
      createHttp2Server().on('session', (session) => this.accept(session, node)),
      port + 1000,
    );
    return node;
  }
}

/** Its nodes share their data. One with `isHung` accepts connections and answers no request. */
export async function fakeNacos(size = 1) {
  const cluster = new Cluster();
  const nodes = [];
  while (nodes.length < size) nodes.push(await cluster.addNode());
  const hangUp = () => cluster.connections.forEach(({ session }) => session.destroy());
  closeAfterTest(hangUp);
  return Object.assign(cluster, {
    url: `nacos://${nodes.map(({ address }) => address)}`,
    nodes,
    hangUp,
    putRule: (dataId, content) => cluster.setConfig({ group: 'dubbo', dataId }, content),
    removeRule: (dataId) => cluster.setConfig({ group: 'dubbo', dataId }, undefined),
    wipe: () => (cluster.configs.clear(), hangUp()),
    connectionCount: () => cluster.connections.size,
    urls: (side = 'provider') =>
      cluster
        .named(RegExp(`^${side}s:`))
        .map(
          ({ ip, port, metadata }) =>
            `${metadata.protocol}://${ip}${port ? `:${port}` : ''}/${metadata.path}`,
        ),
    instances: () => cluster.named(/^[^:]+$/).map(({ ip, port }) => `${ip}:${port}`),
    definitions: () =>
      [...cluster.configs].flatMap(([key, content]) =>
        key.includes(':provider:') ? [JSON.parse(content)] : [],
      ),
  });
}
