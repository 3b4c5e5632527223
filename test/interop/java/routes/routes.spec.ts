import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { JavaException, TripleMethod, TripleService } from 'nestjs-triple';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cli, scratch } from '../../../cli/cli';
import { validDocumentAt } from '../../../server/open-api';
import { serve } from '../../../support/app';
import { freePort, start } from '../../../support/process';
import { typeErrors } from '../../../support/type-check';
import { JVM_FLAGS, mavenClasspath } from '../../support/build';
import { LOOPBACK } from '../java-peer';

const ZONE = 'Asia/Shanghai';
const json = (body) => ({ body, headers: { 'content-type': 'application/json' } });
const form = (body) => ({ body, headers: { 'content-type': 'application/x-www-form-urlencoded' } });
const text = (body) => ({ body, headers: { 'content-type': 'text/plain' } });
const multipart = (name, value) => {
  const body = new FormData();
  body.set(name, value);
  return { body };
};
const headers = (given) => ({ headers: given });

const BOOK =
  '{"id":9007199254740993,"title":"书","pages":3,"cover":"SOFT","tags":["a",null],"stock":{"x":5,"y":null},"price":12.50,"weight":2.5,' +
  '"scan":[1,-2],"printed":1706667330123,"day":"2024-01-31","hour":"10:15:00","sold":"2024-01-31T10:15:30.120",' +
  '"seen":"2024-01-31T10:15:30Z","isbn_13":"i","secret":"s","due":"29.02.2024","extra":{"n":[9007199254740993,"x",true]}}';

/** A path without a slash is a method of `Plain`. */
const ALIKE = [
  ['GET hello?name=%E4%B9%A6+x'],
  ['GET hello'],
  ['GET hello?name='],
  ['GET hello?name=a&name=b&_=1'],
  ['GET hello/?name=a'],
  ['GET hello.json?name=a'],
  ['DELETE hello?name=a'],
  ['HEAD hello?name=a'],
  ['POST hello?name=q'],
  ['POST hello', json('["a"]')],
  ['POST hello?name=q', json('"a"')],
  ['POST hello', text('a b')],
  ['POST hello', form('name=a+b')],
  ['POST hello?name=q', form('name=f')],
  ['POST hello', multipart('name', 'm')],
  ['GET hello?name=a', headers({ accept: 'text/plain' })],
  ['GET hello?name=a', headers({ accept: 'application/json, text/plain, */*' })],
  ['GET add'],
  ['GET add?count=1&id=9007199254740993&flag=true'],
  ['GET add?count=&flag=on'],
  ['GET add?flag='],
  ['POST add?id=7&count=5', json('{"count":1,"x":2}')],
  ['POST add', json('[1,"2",true]')],
  ['POST add', json('[null,null,null]')],
  ['PUT add', form('count=1&id=2')],
  ['GET sum?numbers=1&numbers=2'],
  ['GET sum'],
  ['POST sum', json('[1,2]')],
  ['POST sum', json('[1]')],
  ['GET label?a=1&b.c=2'],
  ['POST label', json('{"a":"1"}')],
  ['POST label', form('a=1')],
  ['POST echo', json(BOOK)],
  ['POST echo', json('{"printed":"2024-01-31 10:15:30","sold":"2024-01-31 10:15:00","cover":1,"title":5}')],
  ['POST echo', json('{"printed":"2024-01-31","id":null,"unknown":1}')],
  ['POST echo', json('{"cover":"","day":"","printed":"","price":"","pages":""}')],
  ['POST echo', json('[{"id":1}]')],
  ['POST echo?id=3', json('{"title":"t"}')],
  ['POST echo', form('id=1&title=t')],
  ['GET echo'],
  ['GET echo?id=1&tags=a&tags=b&sequel.title=s&stock[x]=1&cover=HARD&day=2024-01-31&isbn=a'],
  ['GET echo?book.id=1&tags[1]=z&stock.y=2'],
  ['GET echo?book={"id":4}'],
  ['POST rename', json('{"book":{"id":1},"title":"t"}')],
  ['GET rename?id=1&title=t'],
  ['GET pick?number=1'],
  ['GET pick?number=1&text=t'],
  ['GET pick~Si?number=1'],
  ['GET greet?who=w'],
  ['GET greet?name=w'],
  ['POST greet', form('who=w')],
  ['GET count'],
  ['GET nothing'],
  ['GET fail?message=no'],
  ['GET none'],
  ['GET /spring/books/5', headers({ 'x-shop': 's' })],
  ['GET /spring/books/5?q='],
  ['POST /spring/books/5'],
  ['POST /spring/shelf', json('{"id":1}')],
  ['POST /spring/books'],
  ['GET /spring/tags?tag=a&tag=b,c&limit=1'],
  ['GET /spring/tags?tag=a'],
  ['GET /spring/tags?limit=1'],
  ['PUT /spring/tags', form('tag=a&limit=2')],
  ['GET /spring/search?title=x'],
  ['DELETE /spring/isbn/12', headers({ cookie: 'a=b; session=s' })],
  ['DELETE /spring/isbn/x', headers({ cookie: 'session=s' })],
  ['GET /spring/inherited/a/b'],
  ['GET /spring/redeclared/7'],
  ['GET /spring/unnamed?word=w'],
  ['POST /spring/text', json('{"a":1}')],
  ['POST /spring/text', text('a b')],
  ['GET /interop.routes.Spring/unnamed?word=w'],
  ['GET /jaxrs/books/5', headers({ 'x-shop': 's' })],
  ['PUT /jaxrs/books', json('{"id":1}')],
  ['PUT /jaxrs/books', form('id=1')],
  ['POST /jaxrs/login', form('user=u&age=3')],
  ['POST /jaxrs/login?user=u'],
  ['GET /jaxrs/text?word=w'],
  ['GET /mapped/books/5'],
  ['PATCH /mapped/books', json('{"id":1}')],
  ['GET /mapped/hello?who=w&times=2'],
  ['GET /mapped/hello?times=2'],
  ['POST /mapped/hello?who=w', json('{"times":2}')],
  ['GET /mapped/hidden?word=w'],
];

/** With Java's answer, then ours. */
const DIFFERENT = [
  ['POST hello', json('{"name":"a"}'), '200 "{\\"name\\":\\"a\\"}"', '200 "a"'],
  ['POST echo', json('{"book":{"id":1}}'), '200 {"id":0}', '200 {"id":1}'],
  ['POST add', json('[1,2]'), '200 "0|0|null"', '400'],
  ['POST add', json('{'), '500', '400'],
  ['GET add?count=x', {}, '500', '400'],
  ['POST pick', json('["t",1]'), '500', '200 "t|1"'],
  ['GET /jaxrs', {}, '404', '200 ""'],
  ['GET /interop.routes.Mapped/hidden?word=w', {}, '404', '405'],
];

const show = (value) => {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  return `{${Object.entries(value)
    .map((entry) => entry.join('='))
    .join(', ')}}`;
};
const same = (book) => book;
const HANDLERS = {
  echo: same,
  save: same,
  search: same,
  rename: (book, title) => ({ ...book, title }),
  count: () => 2n ** 63n - 1n,
  nothing() {},
  fail(message) {
    throw new JavaException('java.lang.IllegalStateException', message);
  },
};

/** Does what Provider.java does. */
function controllerOf(definition) {
  class Controller {}
  for (const { localName } of definition.schema({}).methods) {
    const act = HANDLERS[localName] ?? ((...args) => args.map(show).join('|'));
    const descriptor = { value: (...args) => act(...args.slice(0, -1)), writable: true, configurable: true };
    Object.defineProperty(Controller.prototype, localName, descriptor);
    Object.defineProperty(
      Controller.prototype,
      localName,
      Reflect.decorate([TripleMethod()], Controller.prototype, localName, descriptor),
    );
  }
  return Reflect.decorate([TripleService(definition)], Controller);
}

let java, ours, generated;

beforeAll(async () => {
  const [classpath, port] = [await mavenClasspath(join(import.meta.dirname, 'peer')), await freePort()];
  const properties = [
    `user.timezone=${ZONE}`,
    'file.encoding=UTF-8',
    'dubbo.application.logger=jdk',
    `user.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
  ];
  const provider = start(
    'java',
    [
      ...JVM_FLAGS,
      ...properties.map((each) => `-D${each}`),
      '-cp',
      classpath,
      'interop.routes.Provider',
      String(port),
    ],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  java = { ...provider, url: `127.0.0.1:${port}` };
  generated = await cli(
    'generate',
    classpath.split(delimiter)[0],
    ...['Plain', 'Spring', 'Jaxrs', 'Mapped'].flatMap((name) => ['--interface', `interop.routes.${name}`]),
    '--out',
    scratch('routes').folder,
  );
  const modules = await Promise.all(
    generated.stdout
      .trim()
      .split('\n')
      .map((file) => import(file)),
  );
  const definitions = modules.flatMap(Object.values).filter((each) => each.schema);
  ours = await serve(definitions.map(controllerOf), { javaRoutes: true, openapi: true, timeZone: ZONE });
  await provider.waitFor(/provider is ready/);
});

afterAll(() => Promise.all([java?.stop(), ours?.app.close()]));

/** The status, then the body to the letter. Of an error only the status counts, as each words its own. */
async function ask({ url }, line, init = {}) {
  const [method, path] = line.split(' ');
  const response = await fetch(
    `http://${url}${path.startsWith('/') ? '' : '/interop.routes.Plain/'}${path}`,
    { method, ...init },
  );
  const [body, type] = [await response.text(), response.headers.get('content-type').split(';')[0]];
  if (!response.ok) return String(response.status);
  return `${response.status} ${type === 'application/json' ? '' : `${type} `}${body}`;
}

/** Now and then Dubbo 3.3 sends a body where the status line should be. The next request gets a new connection. */
const askJava = (line, init) =>
  ask(java, line, init).catch((error) => {
    if (error.cause?.code !== 'HPE_INVALID_CONSTANT') throw error;
    return ask(java, line, init);
  });

describe('a Dubbo 3.3 provider and javaRoutes', () => {
  it.each(ALIKE)('agree on %s %j', async (line, init = {}) => {
    expect(await ask(ours, line, init)).toBe(await askJava(line, init));
  });

  it.each(DIFFERENT)('differ on purpose on %s %j', async (line, init, ...answers) => {
    expect([await askJava(line, init), await ask(ours, line, init)]).toEqual(answers);
  });

  it("give an exception's message, and the status as text", async () => {
    for (const { url } of [java, ours]) {
      const response = await fetch(`http://${url}/interop.routes.Plain/fail?message=no`);
      expect(await response.json()).toMatchObject({ message: 'no', status: '500' });
    }
  });
});

it('generate warns of what it cannot declare, and its modules compile', async () => {
  expect(generated.stderr.replaceAll('nestjs-triple: interop.routes.Spring.', '').trim().split('\n')).toEqual(
    [
      'beta: its Spring route /spring/beta is left out, as it depends on the condition X-Beta',
      'xml: its Spring route /spring/xml is left out, as it produces application/xml',
      'file: its Spring route /spring/files/{name}.{extension} is left out, as its path is not one that a route can have',
      'created: @ResponseStatus is not followed',
      'matrix: its Spring route /spring/matrix/{id} is left out, as it has a parameter with @MatrixVariable',
    ],
  );
  expect(await typeErrors(generated.stdout.trim().split('\n'))).toBe('');
});

it('the OpenAPI document of the generated routes is valid, and fits what Java sends', async () => {
  const { document, check } = await validDocumentAt(ours.url);
  expect(Object.keys(document.paths)).toEqual(
    expect.arrayContaining(['/spring/books/{id}', '/jaxrs/login', '/mapped/hello']),
  );
  const response = await fetch(`http://${java.url}/interop.routes.Plain/echo`, {
    method: 'POST',
    ...json(BOOK),
  });
  expect(check('/interop.routes.Plain/echo', 'post', await response.json())).toBe(null);
});
