import { type INestMicroservice, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { javaInterface, TripleMethod, TripleServer, TripleService } from 'nestjs-triple';

export const Greeter = javaInterface('canary.Greeter', {
  build: { params: [], returns: 'java.lang.String' },
});

/** Starts one instance of the application `greeter`. Rules can tell it from the others by its parameter `build`. */
export async function startGreeter(registry: string, build: string): Promise<INestMicroservice> {
  @TripleService(Greeter, { parameters: { build } })
  class GreeterController {
    @TripleMethod()
    build(): string {
      return build;
    }
  }

  @Module({ controllers: [GreeterController] })
  class GreeterModule {}

  const strategy = new TripleServer({ url: '127.0.0.1:0', registry, application: 'greeter', warmup: 0 });
  const app = await NestFactory.createMicroservice(GreeterModule, { strategy, logger: ['warn', 'error'] });
  await app.listen();
  return app;
}
