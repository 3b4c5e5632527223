import { TripleMethod, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/app';
import { run } from '../support/process';

const protoSource = `syntax = "proto3"; package org.apache.dubbo.demo;
  message GreetRequest { string name = 1; }
  message GreetResponse { string greeting = 1; }
  service GreetService { rpc Greet(GreetRequest) returns (GreetResponse); }`;

@TripleService('org.apache.dubbo.demo.GreetService', { group: 'dubbo', version: '1.0.0' })
class Greeter {
  @TripleMethod() greet({ name }) {
    return { greeting: `Hello, ${name}!` };
  }
}

const FULL_HEADERS = [
  'Accept: application/json',
  'Accept-Encoding: compress, gzip',
  'tri-protocol-version: 1.0.0',
  'tri-service-version: 1.0.0',
  'tri-service-group: dubbo',
  'tri-service-timeout: 3000',
];

// --http2 offers an h2c upgrade, which is declined in favour of an answer over HTTP/1.1.
describe.each([
  ['--http1.1', '1.1'],
  ['--http2', '1.1'],
  ['--http2-prior-knowledge', '2'],
])('curl %s', (flag, version) => {
  async function curl(body, headers = []) {
    const { url } = await serve(Greeter, { protoSource });
    const { stdout } = await run('curl', [
      ...[
        '-sS',
        flag,
        '--noproxy',
        '*',
        '--expect100-timeout',
        '60',
        '--max-time',
        '20',
        '-w',
        '\n%{http_code} %{http_version}',
      ],
      ...['Content-Type: application/json', ...headers].flatMap((header) => ['-H', header]),
      ...['--data', body, `http://${url}/org.apache.dubbo.demo.GreetService/Greet`],
    ]);
    const [json, status] = stdout.split('\n');
    return [status, JSON.parse(json)];
  }

  it.each([[[]], [['Rest-service-timeout: 5000']], [FULL_HEADERS], [['Expect: 100-continue']]])(
    'gets a greeting with %j',
    async (headers) => {
      expect(await curl('["Dubbo"]', headers)).toEqual([`200 ${version}`, { greeting: 'Hello, Dubbo!' }]);
    },
  );

  it("gets a 400 for the specification's mistyped body", async () => {
    expect(await curl('[{"world"}]', FULL_HEADERS)).toMatchObject([
      `400 ${version}`,
      { status: 40, message: expect.stringContaining('Invalid JSON') },
    ]);
  });
});
