import type { JavaMethodDeclaration, JavaRouteParam } from '../../../schema/java/definition/declarations';
import type { Annotation, ClassMember } from './class-file';

/** A method, with the context that is needed to read its mapping annotations. */
export interface AnnotatedMethod extends JavaMethodDeclaration {
  readonly interfaceName: string;
  /** The annotations of the service's interface, then those of the ancestor that declares the method. */
  readonly typeAnnotations: readonly Annotation[];
  readonly member: ClassMember;
}

/** What a method's annotations and its interface's say together. */
export interface Mapping {
  readonly paths: readonly string[];
  /** The HTTP methods. An empty list allows all of them. */
  readonly verbs: readonly string[];
  /** Why it cannot be a route. */
  readonly fault?: string;
  readonly consumes: readonly string[];
  readonly produces: readonly string[];
}

/** One family of mapping annotations, as Dubbo 3.3 reads it. */
export interface MappingDialect {
  readonly name: string;
  mappingOf(method: AnnotatedMethod): Mapping | undefined;
  /** Throws for an annotation that no route can follow. */
  paramOf(annotations: readonly Annotation[], type: string): JavaRouteParam;
}

type Places = Partial<Record<string, JavaRouteParam['in']>>;

const SPRING_PACKAGE = /^org\.springframework\.web\.(bind|service)\.annotation\./;
const JAXRS_PACKAGE = /^(javax|jakarta)\.ws\.rs\./;
const DUBBO_PACKAGE = /^org\.apache\.dubbo\.remoting\.http12\.rest\./;
const VERB = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/;

export const simpleTypeOf = ({ type }: Annotation): string => type.slice(type.lastIndexOf('.') + 1);
export const isWebAnnotation = ({ type }: Annotation): boolean => SPRING_PACKAGE.test(type);

function find(annotations: readonly Annotation[], home: RegExp, name: RegExp): Annotation | undefined {
  return annotations.find((each) => home.test(each.type) && name.test(simpleTypeOf(each)));
}

/** Collects the non-empty strings under these annotation elements. Each element may hold one string or a list. */
function textsOf(annotation: Annotation | undefined, ...keys: string[]): string[] {
  return keys
    .flatMap((key) => [annotation?.values[key] ?? []].flat() as string[])
    .filter((text) => text !== '');
}

const orElse = (texts: string[], fallback: string[]): string[] => (texts.length > 0 ? texts : fallback);

function joinPaths(outer: readonly string[], inner: readonly string[]): string[] {
  const joined = outer.flatMap((start) => inner.map((end) => `/${start}/${end}`.replace(/\/+/g, '/')));
  return [...new Set(joined.map((path) => path.replace(/(?<=.)\/$/, '')))];
}

/**
 * Combines an interface's mapping (`outer`) with a method's (`inner`). It serves both Spring and Dubbo, whose
 * annotations have the same elements.
 */
function combine(
  outer: Annotation | undefined,
  inner: Annotation | undefined,
  root: string,
  name: string,
): Mapping {
  const paths = (annotation?: Annotation): string[] => textsOf(annotation, 'value', 'path', 'url');
  const nearest = (...keys: string[]): string[] => orElse(textsOf(inner, ...keys), textsOf(outer, ...keys));
  const implied = inner
    ? simpleTypeOf(inner)
        .replace(/Mapping|Exchange/, '')
        .toUpperCase()
    : '';
  const [condition] = [outer, inner].flatMap((each) => textsOf(each, 'params', 'headers'));
  return {
    paths: joinPaths(orElse(paths(outer), [root]), orElse(paths(inner), [name])),
    verbs: [
      ...new Set([
        ...textsOf(outer, 'method'),
        ...(VERB.test(implied) ? [implied] : textsOf(inner, 'method')),
      ]),
    ],
    fault: condition && `it depends on the condition ${condition}`,
    consumes: nearest('consumes', 'contentType'),
    produces: nearest('produces', 'accept'),
  };
}

function paramIn(
  place: JavaRouteParam['in'] | undefined,
  annotation: Annotation,
  type: string,
  fallback: unknown,
): JavaRouteParam {
  if (!place)
    throw new Error(
      `it has a parameter with @${[simpleTypeOf(annotation), ...textsOf(annotation, 'type')].join(' of type ')}`,
    );
  if (/^(header|cookie|path)$/.test(place) && /^java\.util\.\w*Map\b/.test(type))
    throw new Error(`it takes every ${place} value as a map`);
  const [name] = textsOf(annotation, 'value', 'name');
  return { in: place, ...(name && { name }), ...(typeof fallback === 'string' && { default: fallback }) };
}

/** In Spring's and Dubbo's annotations a parameter is required unless it says otherwise. Java lets a collection be absent. */
function requiredParam(
  place: JavaRouteParam['in'] | undefined,
  annotation: Annotation,
  type: string,
): JavaRouteParam {
  const param = paramIn(place, annotation, type, annotation.values.defaultValue);
  const mayBeAbsent =
    place !== 'body' && /^java\.util\.\w*(List|Set|Collection|Map|Optional)\b|\[\]$/.test(type);
  const isRequired = annotation.values.required !== 0 && param.default === undefined && !mayBeAbsent;
  return isRequired ? { ...param, required: true } : param;
}

const SPRING_PLACES: Places = {
  PathVariable: 'path',
  RequestParam: 'query',
  ModelAttribute: 'query',
  RequestHeader: 'header',
  CookieValue: 'cookie',
  RequestBody: 'body',
};

const SPRING: MappingDialect = {
  name: 'Spring',
  mappingOf({ typeAnnotations, member }) {
    const [outer, inner] = [typeAnnotations, member.annotations].map((each) =>
      find(each, SPRING_PACKAGE, /(Mapping|Exchange)$/),
    );
    return inner && combine(outer, inner, '', member.name);
  },
  paramOf(annotations, type) {
    const annotation = find(annotations, SPRING_PACKAGE, /./);
    return annotation
      ? requiredParam(SPRING_PLACES[simpleTypeOf(annotation)], annotation, type)
      : { in: 'query' };
  },
};

const JAXRS_PLACES: Places = {
  PathParam: 'path',
  QueryParam: 'query',
  FormParam: 'form',
  HeaderParam: 'header',
  CookieParam: 'cookie',
};

const JAXRS: MappingDialect = {
  name: 'JAX-RS',
  mappingOf({ typeAnnotations, member: { annotations } }) {
    const said = (where: readonly Annotation[], name: RegExp): string[] =>
      textsOf(find(where, JAXRS_PACKAGE, name), 'value');
    const nearest = (name: RegExp): string[] => orElse(said(annotations, name), said(typeAnnotations, name));
    const verb = find(annotations, JAXRS_PACKAGE, VERB);
    if (!verb && !find(annotations, JAXRS_PACKAGE, /^Path$/)) return undefined;
    return {
      paths: joinPaths(
        orElse(said(typeAnnotations, /^Path$/), ['']),
        orElse(said(annotations, /^Path$/), ['']),
      ),
      verbs: verb ? [simpleTypeOf(verb)] : [],
      fault: verb ? undefined : 'it names no HTTP method',
      consumes: nearest(/^Consumes$/),
      produces: nearest(/^Produces$/),
    };
  },
  paramOf(annotations, type) {
    const annotation = find(annotations, JAXRS_PACKAGE, /^(?!DefaultValue$)/);
    const fallback = find(annotations, JAXRS_PACKAGE, /^DefaultValue$/)?.values.value;
    return annotation
      ? paramIn(JAXRS_PLACES[simpleTypeOf(annotation)], annotation, type, fallback)
      : { in: 'body' };
  },
};

const DUBBO_PLACES: Places = {
  PathVariable: 'path',
  Param: 'query',
  Header: 'header',
  Cookie: 'cookie',
  Body: 'body',
};

export const DUBBO: MappingDialect = {
  name: 'Dubbo',
  mappingOf({ interfaceName, typeAnnotations, member }) {
    const [outer, inner] = [typeAnnotations, member.annotations].map((each) =>
      find(each, DUBBO_PACKAGE, /^Mapping$/),
    );
    if (!outer && !inner && !find(member.parameterAnnotations?.flat() ?? [], DUBBO_PACKAGE, /^Param$/))
      return undefined;
    const mapping = combine(outer, inner, interfaceName, member.name);
    return [outer, inner].some((each) => each?.values.enabled === 0) ? { ...mapping, paths: [] } : mapping;
  },
  paramOf(annotations, type) {
    const annotation = find(annotations, DUBBO_PACKAGE, /^Param$/);
    return annotation
      ? requiredParam(DUBBO_PLACES[textsOf(annotation, 'type')[0] ?? 'Param'], annotation, type)
      : { in: 'auto' };
  },
};

export const DIALECTS: readonly MappingDialect[] = [SPRING, JAXRS, DUBBO];
