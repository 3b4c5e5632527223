import { lastValueFrom } from 'rxjs';
import { eventually, sleep } from './time';

/** Keeps a few calls in flight until `stop`, for two minutes at most. */
export function steadyLoad(makeCall, concurrency = 4) {
  const [replies, failures, end] = [[], [], Date.now() + 120_000];
  let isStopped = false;
  const loops = Array.from({ length: concurrency }, async () => {
    while (!isStopped && Date.now() < end) {
      await lastValueFrom(makeCall()).then(
        (reply) => replies.push(reply),
        (error) => failures.push(error.message),
      );
      await sleep(2);
    }
  });
  return {
    replies,
    /** Waits for a reply, from now on, that the test is true of. */
    async sees(test) {
      const from = replies.length;
      await eventually(
        () =>
          replies.slice(from).some(test) ||
          Promise.reject(new Error(`Not seen. Failures: ${failures.slice(0, 3)}`)),
        40_000,
      );
    },
    /** Gives the failures' messages. */
    async stop() {
      isStopped = true;
      await Promise.all(loops);
      return failures;
    },
  };
}
