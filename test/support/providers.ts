import { TripleCode } from 'nestjs-triple';
import { connect as dial, createServer } from 'node:net';
import { lastValueFrom } from 'rxjs';
import { vi } from 'vitest';
import { closeAfterTest } from './app';
import { grpcServer } from './grpc-js';
import { listen } from './wire';

export const addressOf = (url) => ({ host: '127.0.0.1', port: Number(url.split(':')[1]) });

/** A grpc-js provider that answers with its name. Set `fault` to a code, to 'hang', or to a function that gives either. */
export async function grpcProvider(name) {
  const provider = { name, calls: 0, fault: undefined };
  const answer = ({ request }, reply) => {
    provider.calls++;
    const fault = typeof provider.fault === 'function' ? provider.fault(request) : provider.fault;
    if (fault !== 'hang')
      reply(fault ? { code: fault, details: `no ${request.text}` } : null, { text: name });
  };
  const url = await grpcServer({ unary: answer, idempotent: answer });
  return Object.assign(provider, { url }, addressOf(url));
}

export const grpcProviders = (names) => Promise.all([...names].map(grpcProvider));

/** A port in front of a provider. Its `mode` decides what a new connection meets: 'open', 'silent' or 'hang-up'. */
export async function frontOf(targetUrl, mode = 'open') {
  const sockets = [];
  const front = { mode, dials: 0, cut: () => sockets.splice(0).forEach((socket) => socket.destroy()) };
  const url = await listen(
    createServer((socket) => {
      front.dials++;
      sockets.push(socket);
      if (front.mode === 'hang-up') return void socket.destroy();
      if (front.mode === 'silent') return void socket.resume();
      const upstream = dial(addressOf(front.target)).on('error', () => socket.destroy());
      socket.on('close', () => upstream.destroy());
      socket.pipe(upstream).pipe(socket);
    }),
  );
  return Object.assign(front, { url, target: targetUrl }, addressOf(url));
}

/** The text of a call's reply, or the name of its code. */
export const outcomeOf = (call) =>
  lastValueFrom(call).then(
    (reply) => reply?.text ?? reply,
    (error) => TripleCode[error.code],
  );

export async function inTurn(count, makeCall) {
  const outcomes = [];
  for (let call = 0; call < count; call++) outcomes.push(await outcomeOf(makeCall(call)));
  return outcomes;
}

export const statesOf = (client) => client.inspect().services[0].providers.map(({ state }) => state);

/** Lets a test move `Date` forwards, while it and the timers keep running. */
export function skippableClock() {
  const now = Date.now.bind(Date);
  let skipped = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + skipped);
  closeAfterTest(() => spy.mockRestore());
  return (ms) => void (skipped += ms);
}
