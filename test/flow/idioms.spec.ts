import { consume, paced } from 'nestjs-triple';
import * as ours from 'nestjs-triple/operators';
import * as rxjs from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { all, connect, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually, plateau } from '../support/time';
import { READERS, REPLY_INTERCEPTORS, REQUEST_INTERCEPTORS, SOURCES } from './idioms';
import { counting, KIB, WINDOW } from './stalls';

const TOTAL = 400;
const DATA = Buffer.alloc(4 * KIB);
/** In messages: a window, the sender's two batches and the receiver's read buffer are about 70 a hop. */
const HELD_BOUND = 200;

let resume;
const resumed = new Promise((resolve) => (resume = resolve));
const work = (note) => resumed.then(() => note);
const stubs = {};
const closers = [];

/** One idiom in one place, with one set of operators. */
class Run {
  produced = 0;
  saved = [];
  /** What the server and the interceptors do for this run's call. */
  parts = {};

  constructor(id, idiom, ops) {
    this.options = { metadata: { run: id } };
    this.apply = (given) => idiom({ rows: this.rows, save: this.save, work, total: TOTAL, ...given }, ops);
  }

  rows = function* (part = 0, parts = 1) {
    for (let count = part; count < TOTAL; count += parts) yield (this.produced++, { count, data: DATA });
  }.bind(this);

  save = (note) => resumed.then(() => void this.saved.push(note.count));

  upstream = () => {
    this.parts.upstream = () => this.rows();
    return stubs.plain.serverStream({ text: 'upstream' }, this.options);
  };

  download(stub, parts, read = (notes) => notes.pipe(consume(this.save))) {
    Object.assign(this.parts, { handler: () => this.rows() }, parts);
    return finished(read(stub.serverStream({}, this.options)));
  }

  upload(stub, source, parts, read = (notes) => notes.pipe(consume(this.save))) {
    Object.assign(this.parts, { handler: (notes) => finished(read(notes)).then(() => ({})) }, parts);
    return all(stub.clientStream(source, this.options));
  }
}

const finished = (reading) => (rxjs.isObservable(reading) ? all(reading) : reading);

const PLACES = [
  [
    'a reply made with',
    SOURCES,
    (run) => run.download(stubs.plain, { handler: () => run.apply({ upstream: run.upstream }) }),
  ],
  ['an upload made with', SOURCES, (run) => run.upload(stubs.plain, run.apply({ upstream: run.upstream }))],
  ['a reply read with', READERS, (run) => run.download(stubs.plain, {}, (notes) => run.apply({ notes }))],
  [
    'an upload read with',
    READERS,
    (run) => run.upload(stubs.plain, run.rows(), {}, (notes) => run.apply({ notes })),
  ],
  [
    "a server's interceptor with",
    REPLY_INTERCEPTORS,
    (run) => run.download(stubs.intercepted, { onServer: run.apply }),
  ],
  [
    "a client's interceptor with",
    REPLY_INTERCEPTORS,
    (run) => run.download(stubs.intercepted, { onClient: run.apply }),
  ],
  [
    "an upload's interceptor with",
    REQUEST_INTERCEPTORS,
    (run) => run.upload(stubs.intercepted, paced(run.rows()), { onClient: run.apply }),
  ],
];

const runs = [];
const rows = PLACES.flatMap(([place, table, start]) =>
  Object.entries(table).flatMap(([when, idioms]) =>
    Object.entries(idioms).flatMap(([name, idiom]) =>
      Object.entries({ RxJS: rxjs, ours }).map(([whose, ops]) => ({
        title: `${place} ${name} (${whose})`,
        isHeld: when === 'always' || (when === 'withOurs' && ops === ours),
        run: (runs[runs.length] = new Run(runs.length, idiom, ops)),
        start,
      })),
    ),
  ),
);

const partsOf = ({ metadata }) => runs[metadata.get('run')].parts;

async function startStub(interceptors, configure) {
  const controller = controllerOf((request, context) => partsOf(context)[request.text || 'handler'](request));
  const { app, url } = await serve(controller, WINDOW, { configure });
  const client = connect(url, { ...WINDOW, interceptors });
  closers.push(() => client.close().then(() => app.close()));
  return client.getService('test.Echo');
}

// Every idiom runs at once, so that one wait shows where they all came to rest.
beforeAll(async () => {
  const onServer = (context, next) =>
    partsOf(context.switchToRpc().getContext()).onServer?.({ next: () => next.handle() }) ?? next.handle();
  stubs.plain = await startStub([]);
  stubs.intercepted = await startStub([(call, next) => partsOf(call).onClient?.({ call, next })], (app) =>
    app.useGlobalInterceptors({ intercept: onServer }),
  );
  for (const row of rows) row.outcome = row.start(row.run).then(() => 'done', String);
  const isUnderWay = ({ isHeld, run }) => run.produced >= (isHeld ? 1 : TOTAL);
  // A row that never gets there fails its own test.
  await eventually(() => expect(rows.every(isUnderWay)).toBe(true), 20_000).catch(() => undefined);
  await plateau(() => runs.reduce((sum, { produced }) => sum + produced, 0));
  for (const row of rows) row.ahead = row.run.produced;
  resume();
}, 120_000);

afterAll(() => Promise.all(closers.map((close) => close())));

async function expectWhole({ title, run, outcome }) {
  expect(await outcome).toBe('done');
  expect(title.includes('any order') ? run.saved.sort((a, b) => a - b) : run.saved).toEqual(counting(TOTAL));
}

describe('against a stalled reader', { timeout: 90_000 }, () => {
  for (const row of rows) {
    it(`${row.title} ${row.isHeld ? 'holds the producer back' : 'takes everything'}, and all arrives`, async () => {
      if (row.isHeld) expect(row.ahead).toBeLessThan(HELD_BOUND);
      else expect(row.ahead).toBe(TOTAL);
      await expectWhole(row);
    });
  }
});
