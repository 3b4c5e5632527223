import { createServer } from 'node:net';
import { listen } from '../support/wire';

// The part of ZooKeeper that the transport uses, for quick tests and for faults. test/interop has the real one.

const OPERATIONS = { 1: 'create', 2: 'remove', 3: 'exists', 4: 'getData', 5: 'setData', 12: 'getChildren' };
const CLOSE_SESSION = -11;
const ERRORS = { noNode: -101, badVersion: -103, nodeExists: -110 };
const EVENTS = { created: 1, deleted: 2, changed: 3, children: 4 };

/** A number is an int, a bigint a long, and a string or a buffer goes after its length. */
function encode(...values) {
  return Buffer.concat(
    values.map((value) => {
      if (typeof value === 'string' || Buffer.isBuffer(value))
        return Buffer.concat([encode(Buffer.byteLength(value)), Buffer.from(value)]);
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64BE(BigInt(value));
      return typeof value === 'bigint' ? bytes : bytes.subarray(4);
    }),
  );
}

class Reader {
  constructor(bytes) {
    this.rest = bytes;
  }
  take(length) {
    const taken = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    return taken;
  }
  int = () => this.take(4).readInt32BE();
  long = () => this.take(8).readBigInt64BE();
  text = () => this.take(Math.max(this.int(), 0)).toString();
  flag = () => this.take(1)[0] === 1;
}

const parentOf = (path) => path.slice(0, path.lastIndexOf('/')) || '/';
const statOf = ({ version, owner }) => [0n, 0n, 0n, 0n, version, 0, 0, owner, 0, 0, 0n];

class Ensemble {
  tree = new Map();
  sessions = new Set();
  connections = new Set();
  lastSession = 0n;

  constructor() {
    this.wipe();
  }

  /** Forgets every node and session, and hangs up. */
  wipe() {
    this.tree = new Map([['/', { text: '', version: 0, owner: 0n }]]);
    this.sessions.clear();
    for (const { socket } of this.connections) socket.destroy();
  }

  children(path) {
    return [...this.tree.keys()]
      .filter((other) => other !== '/' && parentOf(other) === path)
      .map((child) => child.slice(child.lastIndexOf('/') + 1));
  }

  put(path, text = '', owner = 0n) {
    const known = this.tree.get(path);
    if (!this.tree.has(parentOf(path))) this.put(parentOf(path));
    this.tree.set(path, known ? { ...known, text, version: known.version + 1 } : { text, version: 0, owner });
    this.notify('node', path, known ? EVENTS.changed : EVENTS.created);
    if (!known) this.notify('children', parentOf(path), EVENTS.children);
  }

  remove(path) {
    this.tree.delete(path);
    this.notify('node', path, EVENTS.deleted);
    this.notify('children', parentOf(path), EVENTS.children);
  }

  notify(kind, path, event) {
    for (const { watches, send } of this.connections)
      if (watches[kind].delete(path)) send(-1, 0n, 0, event, 3, path);
  }

  accept(socket, node) {
    const watches = { node: new Set(), children: new Set() };
    const send = (...values) => node.isHung || socket.write(encode(encode(...values)));
    const connection = { socket, watches, send, session: undefined };
    let held = Buffer.alloc(0);
    node.dials++;
    this.connections.add(connection);
    socket.on('close', () => this.connections.delete(connection));
    socket.on('data', (bytes) => {
      held = Buffer.concat([held, bytes]);
      while (!node.isHung && held.length >= 4 && held.length - 4 >= held.readInt32BE()) {
        const packet = new Reader(held.subarray(4, 4 + held.readInt32BE()));
        held = held.subarray(4 + packet.rest.length);
        if (connection.session) this.answer(connection, packet);
        else this.greet(connection, packet);
      }
    });
  }

  greet(connection, packet) {
    packet.take(12);
    const [timeout, wanted] = [packet.int(), packet.long()];
    const isExpired = wanted !== 0n && !this.sessions.has(wanted);
    connection.session = wanted || ++this.lastSession;
    if (!isExpired) this.sessions.add(connection.session);
    connection.send(0, isExpired ? 0 : timeout, connection.session, Buffer.alloc(16));
  }

  answer(connection, packet) {
    const [xid, code] = [packet.int(), packet.int()];
    const outcome = OPERATIONS[code] ? this.perform(OPERATIONS[code], packet, connection) : [];
    if (typeof outcome === 'number') connection.send(xid, 0n, outcome);
    else connection.send(xid, 0n, 0, ...outcome);
    if (code !== CLOSE_SESSION) return;
    this.sessions.delete(connection.session);
    for (const [path, { owner }] of this.tree) if (owner === connection.session) this.remove(path);
    connection.socket.end();
  }

  /** Gives the reply's values, or an error code. */
  perform(operation, packet, { session, watches }) {
    const path = packet.text();
    const node = this.tree.get(path);
    if (operation === 'create') {
      if (node) return ERRORS.nodeExists;
      this.put(path, packet.text(), packet.rest.at(-1) === 1 ? session : 0n);
      return [path];
    }
    if (operation === 'exists' && packet.flag()) watches.node.add(path);
    if (!node) return ERRORS.noNode;
    switch (operation) {
      case 'exists':
        return statOf(node);
      case 'remove':
        this.remove(path);
        return [];
      case 'getData':
        if (packet.flag()) watches.node.add(path);
        return [node.text, ...statOf(node)];
      case 'getChildren':
        if (packet.flag()) watches.children.add(path);
        return [this.children(path).length, ...this.children(path), ...statOf(node)];
      default: {
        const [text, version] = [packet.text(), packet.int()];
        if (version !== -1 && version !== node.version) return ERRORS.badVersion;
        this.put(path, text);
        return statOf(this.tree.get(path));
      }
    }
  }
}

/** Its nodes share their data. One with `isHung` accepts connections and says nothing. */
export async function fakeZooKeeper(size = 1) {
  const ensemble = new Ensemble();
  const nodes = Array.from({ length: size }, () => ({ isHung: false, dials: 0, address: '' }));
  for (const node of nodes)
    node.address = await listen(createServer({ noDelay: true }, (socket) => ensemble.accept(socket, node)));
  const under = (pattern) => [...ensemble.tree].filter(([path]) => pattern.test(path));
  return {
    url: `zookeeper://${nodes.map(({ address }) => address)}`,
    nodes,
    put: (path, text) => ensemble.put(path, text),
    putRule: (key, text) => ensemble.put(`/dubbo/config/dubbo/${key}`, text),
    removeRule: (key) => ensemble.remove(`/dubbo/config/dubbo/${key}`),
    wipe: () => ensemble.wipe(),
    connectionCount: () => ensemble.connections.size,
    /** The URLs of one side, without their parameters. */
    urls: (side = 'provider') =>
      under(RegExp(`/${side}s/`)).map(([path]) => decodeURIComponent(path.split('/').at(-1)).split('?')[0]),
    instances: () => under(/^\/services\/.+\//).map(([path]) => path.split('/').at(-1)),
    definitions: () => under(/\/metadata\/.*\/provider\//).map(([, { text }]) => JSON.parse(text)),
  };
}
