import { unusedName } from './components';
import type { Parameter } from './operation';

const PART = /\{([\w.]+)(?:=([^{}]+))?\}|\*\*?/g;
const WILDCARD = /\*\*?/g;

export interface OpenApiPath {
  /** With `{}` for each parameter. */
  readonly shape: string;
  /** In order. */
  readonly parameters: readonly Parameter[];
}

/**
 * A route's template in OpenAPI's terms. Clients escape the slashes in a parameter, so a variable such as
 * `{name=shelves/*}` becomes its literal text and a parameter for each wildcard.
 */
export function toOpenApiPath(template: string, declared: readonly Parameter[]): OpenApiPath {
  const parameters: Parameter[] = [];
  const shape = template.replace(PART, (whole, variable?: string, inner: string = variable ? '*' : whole) =>
    inner.replace(WILDCARD, (wildcard) => {
      const own =
        inner === '*' ? declared.find((each) => each.in === 'path' && each.name === variable) : undefined;
      parameters.push({
        name: unusedName(variable ?? 'segment', (name) => parameters.some((each) => each.name === name)),
        in: 'path',
        required: true,
        schema: own?.schema ?? { type: 'string' },
        description: wildcard === '**' ? 'Any number of segments, whose slashes are not escaped.' : undefined,
      });
      return '{}';
    }),
  );
  return { shape, parameters };
}
