import { javaInterface, TripleMethod, TripleRoute, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/app';

const protoSource = `syntax = "proto3"; package library; import "google/api/annotations.proto";
  message Book { string name = 1; string title = 2; }
  message Query { Book book = 1; int64 page_size = 2; bool exact = 3; repeated string tags = 4; }
  service Library {
    rpc Find(Query) returns (Query) {
      option (google.api.http) = {
        get: "/v1/{book.name=shelves/*/books/*}"
        additional_bindings { patch: "/v1/{book.name=**}:update" body: "book" response_body: "book" }
      };
    }
    rpc Save(Book) returns (Book);
  }`;

@TripleService('library.Library')
class Library {
  @TripleMethod() find(query) {
    return query;
  }
  @TripleRoute('PUT', '/books/{name}') @TripleMethod() @TripleRoute('PUT', '/books/latest') save(book) {
    return book;
  }
}

const Users = javaInterface('a.Users', {
  tag: { params: ['long', 'java.util.List<Integer>', 'a.Note'], returns: 'Object' },
  rename: { params: ['String', 'String'], returns: 'Object' },
});

@TripleService(Users)
class UsersController {
  @TripleRoute('POST', '/users/{id}', { params: ['id', 'tags', '*'] }) @TripleMethod() tag(id, tags, note) {
    return [id, tags, note.text];
  }
  @TripleRoute('POST', '/names', { params: ['from', 'to'] }) @TripleMethod() rename(from, to) {
    return [from, to];
  }
}

async function call(method, path, body = undefined, configure = undefined) {
  const { url } = await serve([Library, UsersController], { protoSource }, { configure });
  const response = await fetch(`http://${url}${path}`, {
    method,
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json' },
  });
  return [response.status, await response.json()];
}

describe('REST routes', () => {
  it("fill a Java method's named parameters from an object, and refuse any other body", async () => {
    expect(await call('POST', '/names', { from: 'a', to: 'b' })).toEqual([200, ['a', 'b']]);
    expect(await call('POST', '/names', ['a', 'b'])).toMatchObject([
      400,
      { message: 'rename: expected an object, got an array' },
    ]);
  });

  it.each([
    [
      'GET',
      '/v1/shelves/1/books/caf%C3%A9?page_size=5&exact=true&tags=a&tags=b+c&book.title=T&other=1',
      undefined,
      { book: { name: 'shelves/1/books/café', title: 'T' }, pageSize: '5', exact: true, tags: ['a', 'b c'] },
    ],
    ['PATCH', '/v1/a/b:update', { name: 'other', title: 'T' }, { name: 'a/b', title: 'T' }],
    ['PUT', '/books/a%2Fb', { name: 'other', title: 'T' }, { name: 'a/b', title: 'T' }],
    ['PUT', '/books/latest', { title: 'T' }, { title: 'T' }],
    ['POST', '/users/9007199254740993?tags=1&tags=2', { text: 'hi' }, ['9007199254740993', [1, 2], 'hi']],
  ])('bind %s %s', async (method, path, body, reply) => {
    expect(await call(method, path, body)).toEqual([200, reply]);
  });

  it.each([
    ['GET', '/v1/shelves/1/books/2?pageSize=many', 400, 'Query.pageSize: expected a 64-bit integer'],
    ['PUT', '/books/%zz', 400, 'broken percent escape'],
    ['DELETE', '/books/1', 405, 'takes PUT'],
    ['GET', '/nothing', 404, 'Unknown service'],
  ])('refuse %s %s', async (method, path, status, message) => {
    expect(await call(method, path)).toMatchObject([status, { message: expect.stringContaining(message) }]);
  });

  it('pass the guards', async () => {
    expect(
      (await call('PUT', '/books/1', {}, (app) => app.useGlobalGuards({ canActivate: () => false })))[0],
    ).toBe(403);
  });

  it('that name a missing field fail at startup', async () => {
    @TripleService('library.Library')
    class Faulty {
      @TripleRoute('GET', '/books/{isbn}') @TripleMethod() save() {}
    }
    await expect(serve(Faulty, { protoSource })).rejects.toThrow(
      'The route GET /books/{isbn} of library.Library/Save: Book has no field "isbn"',
    );
  });
});
