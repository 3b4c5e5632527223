import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { closeAfterTest } from '../support/app';
import { ROOT } from '../support/docs';
import { freePort, run, start } from '../support/process';
import { codeBlocks, FROM_CACHE, onFreePorts, pack, readPage } from './support/manual';

/** Starts a server in a process group of its own, so that it ends with the npm and the CLI that started it. */
function startServer(command, options) {
  const server = start('bash', ['-c', command], { ...options, detached: true });
  closeAfterTest(() => {
    if (server.child.exitCode === null) process.kill(-server.child.pid, 'SIGKILL');
    return server.exited;
  });
  return server;
}

/** A reader's terminal: it remembers its folder, and has the Nest CLI installed. */
function openTerminal(folder) {
  const bin = join(folder, 'bin');
  mkdirSync(bin);
  symlinkSync(join(ROOT, 'node_modules/.bin/nest'), join(bin, 'nest'));
  return { cwd: folder, env: { ...FROM_CACHE, PATH: bin + delimiter + process.env.PATH, NO_COLOR: '1' } };
}

function saveFile(code, { cwd }) {
  const [, name] = /^\/\/ (\S+)\n/.exec(code);
  mkdirSync(dirname(join(cwd, name)), { recursive: true });
  writeFileSync(join(cwd, name), code);
}

/** `shown` is the output that the page shows: all of it for curl, and one line of it for anything else. */
async function runCommand(command, shown, terminal) {
  if (command.startsWith('cd ')) terminal.cwd = join(terminal.cwd, command.slice(3));
  else if (command.startsWith('npm start')) await startServer(command, terminal).waitFor(new RegExp(shown));
  else {
    const { stdout } = await run('bash', ['-c', command], terminal);
    if (command.startsWith('curl')) expect(stdout).toBe(shown);
    else if (shown) expect(stdout).toContain(shown);
  }
}

it("the tutorial's steps give the output that it shows", async () => {
  const scratch = mkdtempSync(join(tmpdir(), 'triple-tutorial-'));
  closeAfterTest(() => rmSync(scratch, { recursive: true }));
  await pack(scratch);
  const terminal = openTerminal(scratch);
  const page = await onFreePorts(readPage('docs/tutorial.md').replace('/path/to', scratch));
  const blocks = codeBlocks(page);

  for (const [index, { language, code }] of blocks.entries()) {
    if (language === 'text') expect(blocks[index - 1].language).toBe('sh');
    else if (language !== 'sh') saveFile(code, terminal);
    else {
      const shown = blocks[index + 1]?.language === 'text' ? blocks[index + 1].code.trim() : undefined;
      for (const command of code.trim().split('\n')) await runCommand(command, shown, terminal);
    }
  }
  expect(blocks.filter(({ language }) => language === 'text').length).toBeGreaterThan(4);
  // Vitest runs the unit test without checking its types.
  await run('node_modules/.bin/tsc', ['--noEmit'], terminal);
}, 400_000);

it("npm start serves this repository's sample", async () => {
  // Without the script's first step, which would delete the build that other tests are reading.
  await run('npm', ['run', '-s', 'generate:sample'], { cwd: ROOT });
  const env = { ...process.env, PORT: await freePort() };
  const sample = startServer('node_modules/.bin/nest start', { cwd: ROOT, env });
  const [, url] = await sample.waitFor(/listening on (.+)/);
  expect(await (await fetch(`http://${url}/stock/pen`)).json()).toMatchObject({ sku: 'pen' });
});
