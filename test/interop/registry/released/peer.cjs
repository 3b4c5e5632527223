// A provider and a consumer on the first release. Its argument is that release's folder.
// A line of input is [id, command, options] in JSON; the answer is "id JSON".
require('reflect-metadata');
const { createInterface } = require('node:readline');
const { Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { firstValueFrom } = require('rxjs');
const { javaInterface, TripleClient, TripleMethod, TripleServer, TripleService } = require(process.argv[2]);

const Catalog = javaInterface('interop.api.Catalog', { pick: { returns: 'java.lang.String' } });

const commands = {
  async provide({ group, ...options }) {
    class Provider {
      pick() {
        return 'released';
      }
    }
    TripleMethod()(Provider.prototype, 'pick', Object.getOwnPropertyDescriptor(Provider.prototype, 'pick'));
    TripleService(Catalog, { group })(Provider);
    class App {}
    Module({ controllers: [Provider] })(App);
    const strategy = new TripleServer({ url: '127.0.0.1:0', warmup: 0, ...options });
    await (await NestFactory.createMicroservice(App, { strategy, logger: false })).listen();
    return strategy.address().port;
  },

  /** The providers that a round of calls reaches. */
  async reach({ group, ...options }) {
    const client = new TripleClient({ loadBalance: 'roundrobin', ...options });
    const catalog = client.getService(Catalog, { group });
    const calls = Array.from({ length: 12 }, () => firstValueFrom(catalog.pick()));
    const replies = await Promise.all(calls).finally(() => client.close());
    return [...new Set(replies)].sort();
  },
};

createInterface({ input: process.stdin })
  .on('line', async (line) => {
    const [id, command, options] = JSON.parse(line);
    const answer = await commands[command](options).catch((error) => error.message);
    console.log(id, JSON.stringify(answer));
  })
  .on('close', () => process.exit());
