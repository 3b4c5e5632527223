import { UseGuards } from '@nestjs/common';
import { TripleService, TripleStream } from 'nestjs-triple';
import { once } from 'node:events';
import { request } from 'node:http';
import { NEVER, Subject } from 'rxjs';
import { afterEach, expect, it, vi } from 'vitest';
import { closeAfterTest, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { sleep } from '../support/time';

afterEach(() => vi.useRealTimers());

async function open(controller) {
  const { url } = await serve(controller);
  const call = request(`http://${url}/test.Echo/ServerStream`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    agent: false,
  });
  const [response] = await once(call.end('{}'), 'response');
  closeAfterTest(() => response.destroy());
  return response.setEncoding('utf8');
}

it('a quiet event stream on the Triple port sends its headers, and then a heartbeat', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const notes = new Subject();
  const response = await open(controllerOf(() => notes));
  expect([response.statusCode, response.headers['content-type']]).toEqual([200, 'text/event-stream']);
  vi.advanceTimersByTime(15_000);
  expect(await once(response, 'data')).toEqual([':\n\n']);
  notes.next({ text: 'a' });
  expect(await once(response, 'data')).toEqual(['data: {"text":"a"}\n\n']);
});

it('a slow guard still refuses an event stream with a status', async () => {
  @TripleService('test.Echo')
  class Guarded {
    @TripleStream() @UseGuards({ canActivate: () => sleep(300, false) }) serverStream() {
      return NEVER;
    }
  }
  expect((await open(Guarded)).statusCode).toBe(403);
});
