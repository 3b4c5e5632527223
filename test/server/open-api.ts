import { Validator } from '@seriousme/openapi-schema-validator';
import { createRequire } from 'node:module';
import { expect } from 'vitest';

/** The JSON Schema validator that the OpenAPI one is built on. It knows `nullable`. */
const Ajv = createRequire(createRequire(import.meta.url).resolve('@seriousme/openapi-schema-validator'))(
  'ajv',
);

/** Fetches a server's document, which must be valid. `check` gives the ways in which a reply breaks its schema. */
export async function validDocumentAt(url) {
  const document = await (await fetch(`http://${url}/dubbo/openapi/api-docs`)).json();
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  validator.resolveRefs();
  // The specification demands these in words, and its schema cannot.
  const operations = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.values(item).map((operation) => ({ path, ...operation })),
  );
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  for (const { path, parameters } of operations) {
    const inPath = parameters.filter((each) => each.in === 'path').map(({ name }) => `{${name}}`);
    expect(inPath).toEqual(path.match(/\{.*?\}/g) ?? []);
  }
  function check(path, verb, reply) {
    const [{ schema }] = Object.values(document.paths[path][verb].responses[200].content);
    const validate = new Ajv({ strict: false, validateFormats: false }).compile({
      ...schema,
      components: document.components,
    });
    validate(reply);
    return validate.errors;
  }
  return { document, check };
}
