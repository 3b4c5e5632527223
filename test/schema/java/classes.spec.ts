import { genericService, JavaException, javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { connect, failureOf, serve } from '../../support/app';
import { dubboFrame, rawPeer, text } from '../../support/dubbo-wire';
import { eventually } from '../../support/time';
import { codecOf } from './recorded';

// The interop suite compares all of this with Java. These are the refusals, the warnings and the hand-written forms.

const rows = (row, classes = {}, type = 'a.Row') =>
  javaInterface(
    'a.Rows',
    { echo: { params: [type], returns: type } },
    { classes: { 'a.Row': row, ...classes } },
  );

async function serving(definition, answer = (row) => row) {
  @TripleService(definition)
  class Controller {
    @TripleMethod() echo(row) {
      return answer(row);
    }
  }
  return serve(Controller, { dubbo: true });
}

describe.each(['hessian2', 'fastjson2'])('in %s', (serialization) => {
  const codec = (definition, options) => {
    const { read, write } = codecOf(serialization, options, definition);
    return { read: (bytes) => read(bytes, 'echo'), write: (value) => write(value, 'echo') };
  };
  const drifted = (theirs, f, ours) =>
    codec(rows({ fields: { f: ours } })).read(codec(rows({ fields: { f: theirs } })).write({ f })).f;

  it.each([
    ['Integer', null, 'int', 0],
    ['long', '1745678901234567890', 'String', '1745678901234567890'],
    ['double', 1e7, 'String', '1.0E7'],
    ['String', '12', 'short', 12],
    ['int', 1, 'Boolean', true],
    ['java.math.BigDecimal', '5.00', 'long', '5'],
  ])('their %s of %j is read as our %s', (theirs, value, ours, expected) => {
    expect(drifted(theirs, value, ours)).toBe(expected);
  });

  it.each([
    ['long', 2 ** 31, 'int'],
    ['int', 200, 'Byte'],
    ['double', 1.5, 'long'],
    ['int', 2, 'boolean'],
    ['String', '9223372036854775808', 'long'],
    ['String', '1745678901234567891', 'double'],
    ['String', '', 'int'],
    ['String', 'soon', 'java.sql.Timestamp'],
    ['java.time.LocalDateTime', '2024-01-02T03:04:05', 'java.time.LocalDate'],
  ])('their %s of %j is refused as our %s', (theirs, value, ours) => {
    expect(() => drifted(theirs, value, ours)).toThrow(expect.objectContaining({ path: '.f' }));
  });

  it('tells constants with similar names apart, and keeps the name of one that it does not know', () => {
    const ours = [
      'PAID',
      'PAIR',
      'PAI',
      'P'.repeat(68),
      'ÉTÉ',
      '已付',
      'X'.repeat(31),
      'X'.repeat(47),
      'X'.repeat(48),
    ];
    const theirs = [...ours, 'PAIN', 'PAIDS', 'P'];
    const withKinds = (names) =>
      codec(rows({ fields: { kinds: 'a.Kind[]', last: 'int' } }, { 'a.Kind': { enum: names } }));
    const row = { kinds: theirs, last: 7 };
    expect(withKinds(ours).read(withKinds(theirs).write(row))).toEqual(row);
  });

  it("a field that was not sent has Java's default", () => {
    const { read, write } = codec(rows({ fields: { a: 'int', b: 'long', c: 'boolean', d: 'String' } }));
    expect(read(write({}))).toEqual({ a: 0, b: '0', c: false, d: null });
  });

  it('a missing field beside an unknown one gets one warning on each side, and either alone gets none', async () => {
    const events = [];
    const record = (event) => events.push(event);
    subscribe('nestjs-triple:java-class-drift', record);
    onTestFinished(() => unsubscribe('nestjs-triple:java-class-drift', record));
    const { url, logs } = await serving(rows({ fields: { id: 'int', name: 'String' } }), () => ({
      id: 1,
      name: 'a',
    }));
    const call = async (fields, row) => {
      const stub = connect(url, { serialization }).getService(rows({ fields }));
      for (let count = 0; count < 3; count++) await one(stub.echo(row));
    };
    await call({ id: 'int' }, { id: 1 });
    await call({ id: 'int', name: 'String', age: 'int' }, { id: 1, name: null, age: 2 });
    expect([events, logs]).toEqual([[], []]);
    await call({ id: 'int', title: 'String' }, { id: 1, title: 'a' });
    expect(events).toEqual([
      { className: 'a.Row', missing: ['name'], unknown: ['title'] },
      { className: 'a.Row', missing: ['title'], unknown: ['name'] },
    ]);
    expect(logs).toEqual([
      expect.stringContaining('a.Row arrived without "name" and with "title"'),
      expect.stringContaining('a.Row arrived without "title" and with "name"'),
    ]);
  });

  it('a shared subclass names its class, so that any part of the graph can be sent on', () => {
    const node = { fields: { parent: 'a.Node', child: 'a.Node' } };
    const { read, write } = codec(
      rows({ extends: 'a.Node', fields: { title: 'String' } }, { 'a.Node': node }),
    );
    const root = { title: 'HQ', child: {} };
    root.child.parent = root;
    const received = read(write(root));
    expect(received.child.parent).toBe(received);
    expect(read(write({ child: received.child })).child.parent).toMatchObject({
      $class: 'a.Row',
      title: 'HQ',
    });
  });

  describe('a constant where an interface is declared', () => {
    const row = { fields: { code: 'a.Code' } };
    const enums = (more) => ({
      'a.Biz': { enum: ['OK', 'FULL'], ...more },
      'a.Sys': { enum: ['OK'], ...more },
    });
    const told = codec(rows(row, enums({ implements: ['a.Code'] })));

    it('goes back as its enum, also where the definition does not say which those are', () => {
      const { read, write } = codec(rows(row, enums()));
      const bytes = told.write({ code: { $class: 'a.Sys', $value: 'OK' } });
      expect([read(bytes), write(read(bytes))]).toEqual([{ code: 'OK' }, bytes]);
    });

    it('is found by its name, if that is enough', () => {
      expect(String(told.write({ code: 'FULL' }))).toContain('a.Biz');
      expect(() => told.write({ code: 'OK' })).toThrow('"OK" is a constant of a.Biz and of a.Sys');
      expect(() => told.write({ code: 'LOST' })).toThrow('expected a constant of a.Biz or a.Sys');
    });
  });

  it("an exception's own detailMessage travels beside its message", async () => {
    const definition = rows({}, { 'a.Conflict': { fields: { detailMessage: 'String' } } });
    const fields = { detailMessage: 'row 7 is locked' };
    const { url } = await serving(definition, () =>
      Promise.reject(new JavaException('a.Conflict', 'no', { fields })),
    );
    const error = await failureOf(connect(url, { serialization }).getService(definition).echo(null));
    expect(error).toMatchObject({ message: 'no', fields });
  });
});

describe('annotations in a hand-written definition', () => {
  const fields = { userName: 'String', zipCode: 'String', secret: 'String' };
  const fastjson2 = { naming: 'SnakeCase', fields: { zipCode: { name: 'zip' }, secret: { ignore: true } } };
  const row = { userName: 'ann', zipCode: '1', secret: 's' };

  it('name the fields in fastjson2, also those of a subclass, and change nothing in Hessian', () => {
    const definition = rows(
      { extends: 'a.Base', fields: { homeTown: 'String' } },
      { 'a.Base': { fields, fastjson2 } },
    );
    const sent = (serialization) => {
      const bytes = codecOf(serialization, {}, definition).write({ ...row, homeTown: 'x' }, 'echo');
      const { $class: _, ...onWire } = codecOf(serialization).read(bytes);
      return [onWire, codecOf(serialization, {}, definition).read(bytes, 'echo')];
    };
    const whole = { ...row, homeTown: 'x' };
    expect(sent('fastjson2')).toEqual([
      { user_name: 'ann', zip: '1', home_town: 'x' },
      { ...whole, secret: null },
    ]);
    expect(sent('hessian2')).toEqual([whole, whole]);
  });

  it('still read the Java names, which an earlier release sends', () => {
    const bytes = codecOf('fastjson2', {}, rows({ fields })).write(row, 'echo');
    expect(codecOf('fastjson2', {}, rows({ fields, fastjson2 })).read(bytes, 'echo')).toEqual(row);
  });

  it.each([
    [{ naming: 'snake_case' }, 'a.Row: fastjson2.naming must be one of CamelCase'],
    [{ fields: { user_name: { name: 'x' } } }, 'a.Row: fastjson2.fields has "user_name"'],
  ])('fail where they are written if they are %j', (wrong, message) => {
    expect(() => rows({ fields, fastjson2: wrong })).toThrow(message);
  });
});

describe('a time in fastjson2', () => {
  const codec = (type, format, options) =>
    codecOf('fastjson2', options, rows({ fields: { at: type }, fastjson2: { fields: { at: { format } } } }));
  const read = (given, at, ...ours) => codec(...ours).read(codec(given).write({ at }, 'echo'), 'echo').at;

  it.each([
    ['2024/01/02', undefined, '2024-01-02T00:00:00'],
    ['20240102110405', undefined, '2024-01-02T11:04:05'],
    ['02.01.24 12:05 AM', 'dd.MM.yy hh:mm a', '2024-01-02T00:05:00'],
    ["2 March 2024 at 9 o'clock", "d MMMM yyyy 'at' H 'o''clock'", '2024-03-02T09:00:00'],
  ])('is read from %j with the format %j', (given, format, expected) => {
    expect(read('String', given, 'java.time.LocalDateTime', format)).toBe(expected);
  });

  it.each([
    ['01/02/2024', undefined, "declare its field's format"],
    ['31/02/2024', 'dd/MM/yyyy', 'is not a day that exists'],
    ['2024-W01', "YYYY-'W'ww", 'in the format "YYYY'],
  ])('is refused as %j with the format %j', (given, format, message) => {
    expect(() => read('String', given, 'java.sql.Timestamp', format)).toThrow(message);
  });

  it("is read in this process's zone to the second, as that was in 1900", () => {
    vi.stubEnv('TZ', 'Asia/Shanghai');
    onTestFinished(() => void vi.unstubAllEnvs());
    const at = read('java.time.LocalDateTime', '1900-06-01T00:00:00', 'java.sql.Timestamp', undefined, {
      timeZone: undefined,
    });
    expect(at.toISOString()).toBe('1900-05-31T15:54:17.000Z');
  });

  it('keeps its nanoseconds as a Timestamp until it is changed', () => {
    const bytes = codec('java.time.LocalDateTime').write({ at: '2024-01-02T03:04:05.123456789' }, 'echo');
    const stamps = codec('java.sql.Timestamp');
    const received = stamps.read(bytes, 'echo');
    expect(stamps.write(received, 'echo')).toEqual(bytes);
    received.at.setTime(5);
    expect(stamps.read(stamps.write(received, 'echo'), 'echo').at).toEqual(new Date(5));
  });
});

it("a generic call fails with the class that Java sends, which extends Apache's", async () => {
  const definition = rows({}, {}, 'String');
  const { port, url } = await serving(definition, () =>
    Promise.reject(new JavaException('a.Conflict', 'no')),
  );
  const { socket, frames } = rawPeer(port);
  const head = ['2.0.2', 'a.Rows', '0.0.0', '$invoke', '', 'echo'].map(text);
  socket.write(dubboFrame(0xc2, 1, Buffer.concat([...head, Buffer.from('N\x79NHZ', 'latin1')])));
  await eventually(() => expect(frames[0].text).toContain('com.alibaba.dubbo.rpc.service.GenericException'));
  const error = await failureOf(
    connect(url).getService(genericService('a.Rows')).$invoke('echo', null, ['']),
  );
  expect(error).toMatchObject({ className: 'a.Conflict', message: 'no' });
});
