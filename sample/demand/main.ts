import { setTimeout as sleep } from 'node:timers/promises';
import { type INestMicroservice, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  InjectTripleService,
  TripleClient,
  TripleModule,
  TripleServer,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { type Observable, tap } from 'rxjs';
import { type Chunk, Feed, type FeedClient } from '../generated/demand/feed';

const data = Buffer.alloc(16 * 1024);
const counts = { produced: 0, relayed: 0, consumed: 0 };

@TripleService(Feed)
class Producer {
  @TripleStream()
  *read(): Iterable<Chunk> {
    for (; ; counts.produced++) yield { data };
  }
}

@TripleService(Feed)
class Gateway {
  constructor(@InjectTripleService(Feed) private readonly upstream: FeedClient) {}

  @TripleStream()
  read(): Observable<Chunk> {
    return this.upstream.read({}).pipe(tap(() => counts.relayed++));
  }
}

async function serve(metadata: ModuleMetadata): Promise<{ app: INestMicroservice; url: string }> {
  @Module(metadata)
  class AppModule {}
  const strategy = new TripleServer({ url: '127.0.0.1:0' });
  const app = await NestFactory.createMicroservice(AppModule, { strategy, logger: ['warn', 'error'] });
  await app.listen();
  return { app, url: `127.0.0.1:${strategy.address().port}` };
}

function report(phase: string): void {
  const figures = Object.entries({ ...counts, buffered: counts.produced - counts.consumed });
  const line = `${phase.padEnd(8)}${figures.map(([name, count]) => `${name} ${String(count).padEnd(8)}`).join('')}`;
  process.stdout.write(process.stdout.isTTY ? `\r${line}` : `${line}\n`);
}

async function main(): Promise<void> {
  const producer = await serve({ controllers: [Producer] });
  const upstream = TripleModule.register([{ url: producer.url, services: [Feed] }]);
  const gateway = await serve({ imports: [upstream], controllers: [Gateway] });
  const client = new TripleClient({ url: gateway.url });
  const chunks = client.getService(Feed).read({})[Symbol.asyncIterator]();

  console.log('An endless producer of 16 KiB messages, a gateway, and a reader that changes its pace:');
  for (const [phase, pause] of Object.entries({ slow: 10, stalled: 2000, fast: 0 })) {
    const ticker = setInterval(report, 250, phase);
    for (const end = Date.now() + 2000; Date.now() < end;) {
      await chunks.next();
      counts.consumed++;
      if (pause > 0) await sleep(pause);
    }
    clearInterval(ticker);
    if (process.stdout.isTTY) console.log();
  }

  await chunks.return?.();
  await client.close();
  await gateway.app.close();
  await producer.app.close();
}

void main();
