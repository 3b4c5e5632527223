import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { run } from '../../support/process';
import { GO_TOOLS, goTool } from '../support/go-tools';

let runner, protoFolder;
beforeAll(async () => {
  runner = await goTool('connectrpc.com/conformance/cmd/connectconformance');
  const { stdout } = await run('go', ['list', '-m', '-f', '{{.Dir}}', 'connectrpc.com/conformance'], {
    cwd: GO_TOOLS,
  });
  protoFolder = join(stdout.trim(), 'proto');
});

it.each([
  [
    'server',
    { protocols: ['PROTOCOL_GRPC', 'PROTOCOL_GRPC_WEB'], versions: ['HTTP_VERSION_1', 'HTTP_VERSION_2'] },
  ],
  ['client', { protocols: ['PROTOCOL_GRPC'], versions: ['HTTP_VERSION_2'] }],
])(
  'the Connect conformance suite passes in %s mode',
  async (mode, transports) => {
    const features = {
      ...transports,
      codecs: ['CODEC_PROTO', 'CODEC_JSON'],
      compressions: ['IDENTITY', 'GZIP', 'BR', 'ZSTD', 'DEFLATE'].map((name) => `COMPRESSION_${name}`),
      supportsTlsClientCerts: true,
      supportsConnectGet: false,
    };
    const config = join(dirname(runner), `${mode}.yaml`);
    writeFileSync(config, JSON.stringify({ features }));
    const program = [process.execPath, join(import.meta.dirname, `${mode}.cjs`), protoFolder];
    const flags = [
      '--mode',
      mode,
      '--conf',
      config,
      '--max-servers',
      '2',
      ...(mode === 'server' ? ['--parallel', '8'] : []),
    ];
    // Triple's plain form owes this request a 415 in JSON, which the runner's gRPC clients take for a Connect error.
    if (mode === 'server') flags.push('--known-failing', 'Unexpected Requests/**/unexpected-content-type');
    const { stdout, stderr } = await run(runner, [...flags, '--', ...program], { allowFailure: true });
    writeFileSync(join(dirname(runner), `${mode}.log`), stdout + stderr);
    expect((stdout + stderr).slice(-3000)).toMatch(/\n[1-9]\d+ passed, 0 failed/);
  },
  400_000,
);
