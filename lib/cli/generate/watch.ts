import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../protocol/triple-error';
import { UsageError } from '../flags';

/** Polling sees what file events miss: mounted volumes, editors that replace a file, and a build that deletes its folder. */
const POLL_MS = 300;

/**
 * Runs `generate` now, and again whenever one of `files()` has changed, come or gone. A failure is reported once, and
 * tried again until it passes, as its cause may be a file that nothing names yet.
 */
export async function watch(files: () => readonly string[], generate: () => void): Promise<never> {
  let [generated, failure] = ['', ''];
  for (; ; await sleep(POLL_MS)) {
    try {
      const state = stateOf(files());
      if (state === generated && !failure) continue;
      generate();
      if (failure || !generated) console.error('nestjs-triple: up to date; watching for changes');
      [generated, failure] = [state, ''];
    } catch (error) {
      if (error instanceof UsageError) throw error;
      if (messageOf(error) !== failure) console.error(`nestjs-triple: ${(failure = messageOf(error))}`);
    }
  }
}

function stateOf(files: readonly string[]): string {
  return JSON.stringify(
    files.map((file) => {
      const stats = statSync(file, { throwIfNoEntry: false });
      return [file, stats?.ctimeMs, stats?.size];
    }),
  );
}
