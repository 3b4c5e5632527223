import { createRequire } from 'node:module';

type Callback = (error?: Error) => void;

/** The part of node-zookeeper-client that is used here. The package has no types. */
interface ZooKeeper {
  connect(): void;
  mkdirp(path: string, done: Callback): void;
  setData(path: string, data: Buffer, done: Callback): void;
  remove(path: string, done: Callback): void;
  close(): void;
}

/** Stands in for Dubbo Admin: it writes rules where the console does. */
export class RuleConsole {
  private readonly zookeeper: ZooKeeper;
  private readonly written = new Set<string>();

  constructor(registry: string) {
    this.zookeeper = createRequire(__filename)('node-zookeeper-client').createClient(new URL(registry).host);
    this.zookeeper.connect();
  }

  async write(key: string, rule: string): Promise<void> {
    const path = `/dubbo/config/dubbo/${key}`;
    await finished((done) => this.zookeeper.mkdirp(path, done));
    await finished((done) => this.zookeeper.setData(path, Buffer.from(rule), done));
    this.written.add(path);
  }

  /** Deletes the rules that it wrote. */
  async close(): Promise<void> {
    for (const path of this.written) await finished((done) => this.zookeeper.remove(path, done));
    this.zookeeper.close();
  }
}

function finished(start: (done: Callback) => void): Promise<void> {
  return new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
}
