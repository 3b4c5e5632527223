import { javaInterface, TripleMethod, TripleRoute, TripleService, TripleStream } from 'nestjs-triple';
import { expect, it } from 'vitest';
import { serve } from '../support/app';
import { validDocumentAt } from './open-api';

const protoSource = `syntax = "proto3"; package library;
  import "google/api/annotations.proto"; import "google/api/httpbody.proto";
  import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto"; import "google/protobuf/struct.proto";
  enum Cover { HARD = 0; SOFT = 1; }
  message Book {
    string name = 1; int64 page_count = 2; Cover cover = 3; Book sequel = 4; map<string, int32> stock = 5; repeated bytes scans = 6;
    google.protobuf.Timestamp printed = 7; google.protobuf.UInt64Value sold = 8; google.protobuf.Struct extra = 9;
  }
  message Query { Book book = 1; bool exact = 2; }
  service Library {
    rpc Find(Query) returns (Query) {
      option (google.api.http) = {
        get: "/v1/{book.name=shelves/*/books/*}"
        additional_bindings { patch: "/v1/{book.name=**}:update" body: "book" response_body: "book" }
        additional_bindings { custom { kind: "*" path: "/any/{exact}" } }
        additional_bindings { custom { kind: "PURGE" path: "/cache/*" } }
      };
    }
    rpc Save(Book) returns (Book) { option (google.api.http) = { put: "/any/{name}" body: "*" }; }
    rpc Scan(google.api.HttpBody) returns (google.api.HttpBody) { option (google.api.http) = { post: "/scan" body: "*" }; }
    rpc Watch(Query) returns (stream Book);
    rpc Upload(stream Book) returns (Book);
    rpc Unserved(Book) returns (Book);
  }`;

@TripleService('library.Library')
class Library {
  @TripleMethod() find(query) {
    return query;
  }
  @TripleMethod() save(book) {
    return book;
  }
  @TripleRoute('GET', '/**') @TripleMethod() scan() {}
  @TripleStream() watch() {}
  @TripleStream() upload() {}
}

const Users = javaInterface(
  'a.Users',
  {
    echo: { params: ['a.Page<a.User$Full>'], paramNames: ['page'], returns: 'a.Page<a.User$Full>' },
    byId: { name: 'find', params: ['long'], paramNames: ['id'], returns: 'a.User$Full' },
    byName: { name: 'find', params: ['String', 'int'], paramNames: ['name', 'age'], returns: 'a.User$Full' },
    tree: { returns: 'a.Tree' },
  },
  {
    classes: {
      'a.Page': {
        typeParams: ['T'],
        fields: { rows: 'java.util.List<T>', nested: 'a.Page<java.util.List<T>>' },
      },
      'a.Role': { enum: ['ADMIN', 'GUEST'] },
      'a.Tree': { extends: 'java.util.ArrayList<a.Tree>' },
      'a.User$Full': {
        fields: {
          id: 'long',
          role: 'a.Role',
          boss: 'a.User$Full',
          photo: 'byte[]',
          born: 'java.util.Date',
          pay: 'java.math.BigDecimal',
        },
      },
    },
  },
);

function usersIn(group) {
  @TripleService(Users, { group })
  class UsersController {
    @TripleMethod() echo(page) {
      return page;
    }
    @TripleRoute('GET', '/users/{id}') @TripleMethod() byId() {}
    @TripleMethod() byName() {}
    @TripleMethod() tree() {}
  }
  return UsersController;
}

async function start(options = {}) {
  const { url } = await serve([Library, usersIn(undefined), usersIn('blue')], {
    protoSource,
    openapi: true,
    ...options,
  });
  const send = async (method, path, body) =>
    (
      await fetch(`http://${url}${path}`, {
        method,
        body: JSON.stringify(body),
        headers: { 'content-type': 'application/json' },
      })
    ).json();
  return { send, ...(await validDocumentAt(url)) };
}

const namesOf = (operation) => operation.parameters.map((each) => `${each.in} ${each.name}`);

it('is off by default', async () => {
  const { url } = await serve(usersIn(undefined));
  expect((await fetch(`http://${url}/dubbo/openapi/api-docs`)).status).toBe(404);
});

it('lists every route that is served, and no other', async () => {
  const { document } = await start();
  expect(
    Object.fromEntries(
      Object.entries(document.paths).map(([path, item]) => [path, Object.keys(item).sort().join()]),
    ),
  ).toEqual({
    '/library.Library/Find': 'post',
    '/library.Library/Save': 'post',
    '/library.Library/Scan': 'post',
    '/library.Library/Watch': 'post',
    '/v1/shelves/{book.name}/books/{book.name_2}': 'get',
    '/v1/{book.name}:update': 'patch',
    '/any/{name}': 'delete,get,head,patch,post,put',
    '/cache/{segment}': 'x-purge',
    '/scan': 'post',
    '/{segment}': 'get',
    '/a.Users/echo': 'post',
    '/a.Users/find': 'post',
    '/a.Users/tree': 'post',
    '/users/{id}': 'get',
  });
  expect(Object.keys(document.paths['/library.Library/Watch'].post.responses[200].content)).toEqual([
    'text/event-stream',
  ]);
  expect(Object.keys(document.paths['/scan'].post.requestBody.content)).toEqual(['*/*']);
});

it('describes protobuf messages as they are sent, and the fields that a query fills', async () => {
  const { document, send, check } = await start();
  const book = {
    name: 'a',
    pageCount: 3,
    cover: 1,
    sequel: { name: 'b' },
    stock: { x: 1 },
    scans: ['AQ=='],
    printed: '2024-01-31T00:00:00Z',
    sold: 5,
    extra: { a: [1] },
  };
  const reply = await send('PUT', '/any/a', book);
  expect(Object.keys(reply)).toEqual(Object.keys(book));
  expect(check('/any/{name}', 'put', reply)).toBe(null);
  expect(check('/any/{name}', 'put', book)).not.toBe(null);
  expect(namesOf(document.paths['/v1/{book.name}:update'].patch)).toEqual(['path book.name', 'query exact']);
  expect(namesOf(document.paths['/v1/shelves/{book.name}/books/{book.name_2}'].get).slice(2)).toEqual(
    ['book.pageCount', 'book.cover', 'book.stock', 'book.scans', 'book.printed', 'book.sold', 'exact'].map(
      (name) => `query ${name}`,
    ),
  );
});

it.each([false, true])('describes Java values as they are sent, with javaRoutes: %s', async (javaRoutes) => {
  const { send, check } = await start({ javaRoutes });
  const user = { id: 1, role: null, boss: { id: 2, role: 'ADMIN' }, photo: 'AQ==', born: 0, pay: '1.5' };
  const reply = await send('POST', '/a.Users/echo', { rows: [user, null] });
  expect(reply.rows[0].id).toBe(javaRoutes ? 1 : '1');
  expect(check('/a.Users/echo', 'post', reply)).toBe(null);
  expect(check('/a.Users/echo', 'post', { rows: [{ id: javaRoutes ? '1' : 1 }] })).not.toBe(null);
});

it('makes one operation of overloads and variants', async () => {
  const { get, post } = (await start({ javaRoutes: true })).document.paths['/a.Users/find'];
  expect(namesOf(get)).toEqual(['query id', 'query name', 'query age', 'header tri-service-group']);
  expect(post.requestBody.content['application/json'].schema.anyOf).toMatchObject([
    { type: 'integer' },
    { properties: { name: { type: 'string' }, age: { type: 'integer' } } },
  ]);
});
